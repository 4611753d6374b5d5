dependencies: [rootless_host]

schema:
  required: [paperless_secret_key, paperless_admin_password]
  properties:
    paperless_secret_key: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    paperless_admin_password: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    paperless_admin_user: { type: string, default: admin }
    paperless_url: { type: string, pattern: "^https?://[^/\\s]+$", expected: a URL with no path }
    paperless_env: { type: object, default: {} }
    paperless_address: { type: string, pattern: "^[\\d.]+$", expected: an IPv4 address, default: 127.0.0.1 }
    paperless_port: { type: integer, minimum: 1, maximum: 65535, default: 8000 }
    paperless_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "ghcr.io/paperless-ngx/paperless-ngx:3.0",
      }
    paperless_redis_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/library/redis:8",
      }
    paperless_tika_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/apache/tika:3.2.3.0",
      }
    paperless_gotenberg_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/gotenberg/gotenberg:8",
      }
