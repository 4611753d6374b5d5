- include_role: { name: tsdeploy.podman }

- name: Create the server's group
  group: { name: postgres, system: true }

- name: Create the server's user
  user:
    { name: postgres, group: postgres, system: true, create_home: false, home: /nonexistent, shell: /usr/sbin/nologin }

- name: Have the socket folder made at boot, for the server
  copy:
    content: "d {{postgresql_unix_socket_directories}} 0770 postgres {{postgresql_client_group}} - -\n"
    dest: /etc/tmpfiles.d/postgresql-clients.conf
    mode: "0644"

- name: Make the socket folder, and close it to all but clients
  file:
    path: "{{postgresql_unix_socket_directories}}"
    state: directory
    owner: postgres
    group: "{{postgresql_client_group}}"
    mode: "0770"

- name: Create the data folder
  file: { path: "{{postgresql_data_dir}}", state: directory, owner: postgres, group: postgres, mode: "0700" }

- name: Tell the server of the host's accounts
  unit: { src: "{{item}}" }
  loop: [postgresql-accounts.service, postgresql-accounts.path]

- name: Run the server
  quadlet: { src: postgresql.container }

- name: Start it now, since later roles make their databases
  systemd: { name: postgresql, state: started }
