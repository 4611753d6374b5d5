authentik_own_env:
  AUTHENTIK_SECRET_KEY: "{{authentik_secret_key}}"
  AUTHENTIK_BOOTSTRAP_PASSWORD: "{{default authentik_admin_password omit}}"
  AUTHENTIK_POSTGRESQL__HOST: "{{postgresql_socket_dir}}"
  AUTHENTIK_POSTGRESQL__PORT: "{{postgresql_port}}"
  AUTHENTIK_POSTGRESQL__NAME: authentik
  AUTHENTIK_POSTGRESQL__USER: authentik
