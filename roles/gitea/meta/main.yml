dependencies: [tsdeploy.podman]
requires: [postgresql_socket_dir, postgresql_port, valkey_socket_path]

schema:
  required: [gitea_domain, gitea_secret_key]
  properties:
    gitea_domain: { type: string }
    gitea_secret_key: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    gitea_image: { type: string, default: "docker.gitea.com/gitea:1-rootless" }
    gitea_port: { type: integer, default: 3000 }
    gitea_ssh_address: { type: string, pattern: "^[\\d.]+$", expected: an IPv4 address, default: 0.0.0.0 }
    gitea_ssh_port: { type: integer, minimum: 1, maximum: 65535, default: 2222 }
    gitea_valkey_db: { type: integer, default: 1 }
    gitea_env: { type: object, default: {} }
