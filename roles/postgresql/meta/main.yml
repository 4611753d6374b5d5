exports:
  postgresql_client_group: "{{postgresql_client_group}}"
  postgresql_client_group_gid: "{{gid postgresql_client_group}}"
  postgresql_socket_dir: "{{postgresql_unix_socket_directories}}"
  postgresql_port: "{{postgresql_port}}"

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
      default: "{{lookup postgresql_versions ansible_distribution_release}}"
