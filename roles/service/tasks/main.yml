- name: Create the group
  group: { name: "{{service_name}}", system: true }

- name: Create the user
  user:
    name: "{{service_name}}"
    group: "{{service_name}}"
    groups: "{{select service_groups}}"
    system: true
    create_home: false
    home: /nonexistent
    shell: /usr/sbin/nologin

# PostgreSQL knows the container by its UID (peer authentication), so it needs no password.
- when: service_database
  become: true
  become_user: '{{ternary (eq service_postgresql_container "") "postgres" "root"}}'
  block:
    - name: Create the database user
      postgresql_user:
        <<: &server
          login_unix_socket: "{{postgresql_socket_dir}}"
          login_port: "{{postgresql_port}}"
          container: '{{ternary (eq service_postgresql_container "") omit service_postgresql_container}}'
        name: "{{service_name}}"

    - name: Create the database
      postgresql_db: { <<: *server, name: "{{service_name}}", owner: "{{service_name}}" }

    - name: Close it to other users
      postgresql_privs:
        { <<: *server, type: database, objs: "{{service_name}}", roles: PUBLIC, privs: ALL, state: absent }

- name: Write the environment
  env_file:
    dest: "{{service_dir}}/{{service_name}}-app.env"
    vars: >-
      {{combine
        (ternary service_database service_database_env (dict))
        (ternary (defined service_valkey_db) service_valkey_env (dict))
        (ternary (eq service_auth "oidc") service_oidc_env (dict))
        service_env}}

- name: Create the data folders
  file:
    path: "{{service_dir}}/{{item}}"
    state: directory
    owner: "{{service_name}}"
    group: "{{service_name}}"
    mode: "0700"
  loop: "{{keys service_data}}"

- name: Run the pod
  quadlet: { src: service.pod, name: "{{service_name}}.pod" }

- name: Run the containers
  quadlet: { src: service.container, name: "{{service_name}}-{{item}}.container" }
  loop: "{{keys service_containers}}"

- name: Install the spare, which serves while the app restarts
  quadlet: { src: service.container, name: "{{service_name}}-spare.container", state: present }
  vars: { item: spare }
  when: service_overlaps

- name: Run the migration
  quadlet: { src: service.container, name: "{{service_name}}-migrate.container" }
  vars: { item: migrate }
  when: service_migrate != ""

- name: Write the site
  template:
    src: site.caddy
    dest: "{{caddy_sites_dir}}/{{service_name}}.caddy"
    mode: "0644"
    validate: caddy validate --adapter caddyfile --config %s
  when: service_domain != ""
  notify: Reload the sites
