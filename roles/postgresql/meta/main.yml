exports:
  postgresql_client_group: "{{postgresql_client_group}}"
  postgresql_client_group_gid: "{{gid postgresql_client_group}}"
  postgresql_socket_dir: "{{postgresql_unix_socket_directories}}"
  postgresql_port: "{{postgresql_port}}"
  postgresql_server_container: '{{ternary (eq postgresql_mode "container") "postgresql" ""}}'
  postgresql_selinux_level: '{{ternary (eq postgresql_mode "container") "s0:c1000,c1001" ""}}'

schema:
  properties:
    postgresql_client_group: { type: string, default: postgres-clients }
    postgresql_unix_socket_directories:
      type: string
      pattern: "^/[\\w./-]+$"
      expected: one absolute path
      default: /run/postgresql
    postgresql_port: { type: integer, minimum: 1, maximum: 65535, default: 5432 }
    postgresql_version:
      type: integer
      default: "{{default (lookup postgresql_versions ansible_distribution_release) 17}}"
    postgresql_mode:
      enum: [package, container]
      default: '{{ternary (eq ansible_os_family "Debian") "package" "container"}}'
    postgresql_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/library/postgres:{{postgresql_version}}-trixie",
      }
    postgresql_data_dir:
      { type: string, pattern: "^/[\\w./-]+$", expected: an absolute path, default: /var/lib/postgresql-data }
