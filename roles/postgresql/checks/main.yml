- file:
    path: "{{postgresql_unix_socket_directories}}"
    type: directory
    group: "{{postgresql_client_group}}"
    mode: "0770"
- name: PostgreSQL accepts connections
  command: "pg_isready -q -h {{quote postgresql_unix_socket_directories}} -p {{postgresql_port}}"
  when: postgresql_mode == "package"
- name: PostgreSQL accepts connections
  command: "podman exec postgresql pg_isready -q"
  when: postgresql_mode == "container"
