dependencies: [tsdeploy.podman]
requires: [postgresql_socket_dir, postgresql_port]
exports:
  authentik_forward_auth_address: 127.0.0.1:{{authentik_port}}

schema:
  required: [authentik_domain, authentik_secret_key]
  properties:
    authentik_domain: { type: string }
    authentik_secret_key: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    authentik_admin_password: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    authentik_image: { type: string, default: "ghcr.io/goauthentik/server:2026.5" }
    authentik_port: { type: integer, default: 9000 }
    authentik_env: { type: object, default: {} }
