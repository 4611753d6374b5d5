exports:
  valkey_client_group: "{{valkey_client_group}}"
  valkey_client_group_gid: "{{gid valkey_client_group}}"
  valkey_socket_path: "{{valkey_socket_dir}}/valkey.sock"
  valkey_selinux_level: '{{ternary (eq valkey_mode "container") "s0:c1000,c1001" ""}}'

schema:
  required: [valkey_password]
  properties:
    valkey_password:
      type: string
      pattern: "^[^\\r\\n]+$"
      expected: one line of text
      secret: true
    valkey_client_group: { type: string, default: valkey-clients }
    valkey_socket_dir:
      type: string
      pattern: "^/[\\w./-]+$"
      expected: an absolute path
      default: /run/valkey-clients
    valkey_port: { type: integer, minimum: 0, maximum: 65535, default: 0 }
    valkey_mode:
      enum: [package, container]
      default: '{{ternary (eq ansible_os_family "Debian") "package" "container"}}'
    valkey_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/valkey/valkey:8",
      }
    valkey_data_dir:
      { type: string, pattern: "^/[\\w./-]+$", expected: an absolute path, default: /var/lib/valkey-data }
