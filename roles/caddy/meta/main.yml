exports:
  caddy_sites_dir: "{{caddy_sites_dir}}"

schema:
  properties:
    caddy_sites_dir: { type: string, pattern: "^/[\\w./-]+$", expected: an absolute path, default: /etc/caddy/sites }
    caddy_email: { type: string, pattern: "^[\\w.+-]+@[\\w.-]+$", expected: an email address }
