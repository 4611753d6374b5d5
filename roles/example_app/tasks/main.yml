- name: Install Podman
  package: { name: [podman, catatonit, nftables, curl] }

- name: Create the group
  group: { name: example, system: true }

- name: Create the user
  user:
    name: example
    group: example
    groups: ["{{postgresql_client_group}}", "{{valkey_client_group}}"]
    system: true
    create_home: false
    home: /nonexistent
    shell: /usr/sbin/nologin

# PostgreSQL knows the container by its UID (peer authentication), so it needs no password.
- name: Create the database user
  postgresql_user:
    name: example
    login_unix_socket: "{{postgresql_socket_dir}}"
    login_port: "{{postgresql_port}}"
  become_user: postgres

- name: Create the database
  postgresql_db:
    name: example
    owner: example
    login_unix_socket: "{{postgresql_socket_dir}}"
    login_port: "{{postgresql_port}}"
  become_user: postgres

- name: Install the program
  copy: { src: server.pl, dest: /opt/example/app/, mode: "0644" }

- name: Write the environment
  env_file:
    dest: /opt/example/example-app.env
    vars:
      GREETING: "{{example_app_greeting}}"
      PGUSER: example
      PGDATABASE: example
      PGSOCKET: "{{postgresql_socket_dir}}/.s.PGSQL.{{postgresql_port}}"
      VALKEY_SOCKET: "{{valkey_socket_path}}"
      VALKEY_PASSWORD: "{{valkey_password}}"

- name: Run the pod
  quadlet: { src: "{{item}}" }
  loop: [example.pod, example-app.container]
