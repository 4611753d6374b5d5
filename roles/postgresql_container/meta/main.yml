dependencies: [tsdeploy.podman]

schema:
  required: [postgresql_container_password]
  properties:
    postgresql_container_password: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    postgresql_container_version: { type: integer, minimum: 13, default: 17 }
    postgresql_container_image:
      type: string
      pattern: "^\\w[\\w.:/@-]*$"
      expected: the name of an image
      default: docker.io/library/postgres:{{postgresql_container_version}}-trixie
    postgresql_container_dir:
      { type: string, pattern: "^/[\\w./-]+$", expected: an absolute path, default: /var/lib/postgresql-container }
    postgresql_container_port: { type: integer, minimum: 1, maximum: 65535, default: 5432 }
    postgresql_container_settings:
      type: object
      propertyNames: { pattern: "^[a-z_.]+$" }
      additionalProperties: { type: [string, number, boolean], pattern: "^[\\w.,/-]+$", expected: one word }
      default: {}
    postgresql_container_schedule: { type: string, pattern: "^[^\\n]+$", expected: a calendar event, default: daily }
    postgresql_container_keep: { type: integer, minimum: 1, default: 7 }
    postgresql_container_restore: { type: string, pattern: "^/[\\w./-]+$", expected: an absolute path }
