- name: Install the server
  package: { name: valkey-server }

- name: Have the socket folder made at boot
  copy:
    content: "d {{valkey_socket_dir}} 2750 valkey {{valkey_client_group}} - -\n"
    dest: /etc/tmpfiles.d/valkey-clients.conf
    mode: "0644"

# systemd makes /run/valkey anew at each start, which would leave containers with a dead mount.
# This folder stays, and its setgid bit gives each new socket the client group.
- name: Create the socket folder
  file:
    path: "{{valkey_socket_dir}}"
    state: directory
    owner: valkey
    group: "{{valkey_client_group}}"
    mode: "2750"
  notify: Restart Valkey

- name: Configure the server
  template: { src: tsdeploy.conf, dest: /etc/valkey/tsdeploy.conf, owner: root, group: valkey, mode: "0640" }
  notify: Restart Valkey

- name: Have it read that configuration
  unit: { src: valkey-server.service.d/tsdeploy.conf }

- name: Start it, now and at boot
  systemd: { name: valkey-server, enabled: true, state: started }
