- file: { path: "{{valkey_socket_path}}", type: socket, group: "{{valkey_client_group}}", mode: "0770" }
- name: Valkey accepts its password
  command:
    cmd: "REDISCLI_AUTH={{quote valkey_password}} {{valkey_cli}} -s {{quote valkey_socket_path}} ping"
    contains: PONG
- name: Valkey refuses a client without it
  command: { cmd: "{{valkey_cli}} -s {{quote valkey_socket_path}} ping", contains: NOAUTH }
