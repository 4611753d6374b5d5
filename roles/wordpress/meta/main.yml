dependencies: [rootless_host]

schema:
  required: [wordpress_db_password, wordpress_db_root_password]
  properties:
    wordpress_db_password: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    wordpress_db_root_password: { type: string, pattern: "^[^\\r\\n]+$", expected: one line of text, secret: true }
    wordpress_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/library/wordpress:7-apache",
      }
    wordpress_db_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/library/mariadb:11",
      }
    wordpress_address: { type: string, pattern: "^[\\d.]+$", expected: an IPv4 address, default: 0.0.0.0 }
    wordpress_port: { type: integer, minimum: 1, maximum: 65535, default: 80 }
