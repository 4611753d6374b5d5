- include_role: { name: tsdeploy.podman }

- name: Create the server's group
  group: { name: valkey, system: true }

- name: Create the server's user
  user: { name: valkey, group: valkey, system: true, create_home: false, home: /nonexistent, shell: /usr/sbin/nologin }

- name: Have the socket folder made at boot, for the server
  copy:
    content: "d {{valkey_socket_dir}} 2750 valkey {{valkey_client_group}} - -\n"
    dest: /etc/tmpfiles.d/valkey-clients.conf
    mode: "0644"

# The folder's setgid bit gives each new socket the client group.
- name: Make the socket folder
  file:
    { path: "{{valkey_socket_dir}}", state: directory, owner: valkey, group: "{{valkey_client_group}}", mode: "2750" }

- name: Create the data folder
  file: { path: "{{valkey_data_dir}}", state: directory, owner: valkey, group: valkey, mode: "0700" }

- name: Configure the container
  template: { src: container.conf, dest: /etc/valkey-server.conf, owner: root, group: valkey, mode: "0640" }

- name: Run the server
  quadlet: { src: valkey-server.container }
