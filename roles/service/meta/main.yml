dependencies: [tsdeploy.podman]
wants:
  - postgresql_client_group
  - postgresql_client_group_gid
  - postgresql_socket_dir
  - postgresql_port
  - postgresql_server_container
  - valkey_client_group
  - valkey_client_group_gid
  - valkey_socket_path
  - caddy_sites_dir
  - authentik_forward_auth_address

schema:
  required: [service_name, service_image, service_port]
  allOf:
    - if: { properties: { service_auth: { const: forward_auth } } }
      then:
        {
          properties: { service_domain: { pattern: ".", expected: "a domain, since it is Caddy that asks Authentik" } },
        }
    - if: { properties: { service_strategy: { const: overlap } } }
      then:
        required: [service_spare_port]
        properties:
          service_domain: { pattern: ".", expected: "a domain, since it is Caddy that moves the requests" }
          service_workers: { propertyNames: { pattern: "^(?!spare$)", expected: "another name than spare" } }
    - if: { properties: { service_migrate: { pattern: "." } } }
      then:
        properties:
          service_workers: { propertyNames: { pattern: "^(?!migrate$)", expected: "another name than migrate" } }
  definitions:
    line: { type: string, pattern: "^[^\\r\\n]*$", expected: one line of text }
    word: { type: string, pattern: "^\\S+$", expected: text with no space }
    name: { type: string, pattern: "^(?!root$)[a-z][a-z0-9-]{0,30}$", expected: "a new name of a-z, 0-9 and -" }
  properties:
    service_name: { $ref: "#/definitions/name" }
    service_image: { type: string, pattern: "^\\w[\\w.:/@-]*$", expected: the name of an image }
    service_command: { $ref: "#/definitions/line", default: "" }
    service_workers:
      type: object
      propertyNames: { $ref: "#/definitions/name" }
      additionalProperties: { $ref: "#/definitions/line" }
      default: {}
    service_migrate: { $ref: "#/definitions/line", default: "" }
    service_strategy: { enum: [restart, overlap], default: restart }
    service_spare_port: { type: integer, minimum: 1, maximum: 65535 }
    service_drain: { type: integer, minimum: 0, default: 30 }
    service_env: { type: object, default: {} }
    service_dir: { type: string, pattern: "^/[\\w./-]+$", expected: an absolute path, default: "/opt/{{service_name}}" }
    service_data:
      type: object
      propertyNames: { $ref: "#/definitions/name" }
      additionalProperties: { $ref: "#/definitions/word" }
      default: {}
    service_volumes: { type: array, items: { $ref: "#/definitions/word" }, default: [] }
    service_address: { type: string, pattern: "^[\\d.]+$", expected: an IPv4 address, default: 127.0.0.1 }
    service_port: { type: integer, minimum: 1, maximum: 65535 }
    service_container_port: { type: integer, minimum: 1, maximum: 65535, default: "{{service_port}}" }
    service_publish: { type: array, items: { $ref: "#/definitions/word" }, default: [] }
    service_database: { type: boolean, default: true }
    service_valkey_db: { type: integer, minimum: 0 }
    service_domain: { type: string, pattern: "^((https?://)?[\\w.-]+(:\\d+)?)?$", expected: a domain, default: "" }
    service_health_path: { type: string, pattern: "^(/[\\w./~-]*)?$", expected: a path such as /health, default: "" }
    service_timeout: { type: integer, minimum: 1, default: 30 }
    service_auth: { enum: [none, forward_auth, oidc], default: none }
    service_auth_group:
      { type: string, pattern: "^[\\w .@-]*$", expected: "letters, digits, spaces and . @ _ -", default: "" }
    service_auth_address: { $ref: "#/definitions/word", default: "{{authentik_forward_auth_address}}" }
    service_oidc_issuer: { $ref: "#/definitions/word" }
    service_oidc_client_id: { $ref: "#/definitions/word", default: "{{service_name}}" }
    service_oidc_client_secret: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
