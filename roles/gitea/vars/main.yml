gitea_host: '{{regex_replace gitea_domain "^https?://|:[0-9]+$" ""}}'
gitea_own_env:
  GITEA__database__DB_TYPE: postgres
  GITEA__database__HOST: "{{postgresql_socket_dir}}:{{postgresql_port}}"
  GITEA__database__NAME: gitea
  GITEA__database__USER: gitea
  GITEA__cache__ADAPTER: redis
  GITEA__cache__HOST: redis+socket://{{valkey_socket_path}}?db={{gitea_valkey_db}}&password={{urlencode valkey_password}}
  GITEA__server__DOMAIN: "{{gitea_host}}"
  GITEA__server__ROOT_URL: '{{#unless (contains gitea_domain "://")}}https://{{/unless}}{{gitea_domain}}/'
  GITEA__server__SSH_DOMAIN: "{{gitea_host}}"
  GITEA__server__SSH_PORT: "{{gitea_ssh_port}}"
  GITEA__server__SSH_LISTEN_PORT: 2222
  GITEA__security__SECRET_KEY: "{{gitea_secret_key}}"
  # Either of these would let the first visitor become its administrator.
  GITEA__security__INSTALL_LOCK: true
  GITEA__service__DISABLE_REGISTRATION: true
