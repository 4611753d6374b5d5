- name: Install the server
  package: { name: "postgresql-{{postgresql_version}}" }

# It has the name of the package's own file, and so replaces it.
- name: Have the socket folder made at boot
  template: { src: tmpfiles.conf, dest: /etc/tmpfiles.d/postgresql-common.conf, mode: "0644" }

- name: Close the socket folder to all but clients
  file:
    path: "{{postgresql_unix_socket_directories}}"
    state: directory
    owner: postgres
    group: "{{postgresql_client_group}}"
    mode: "0770"

- name: Configure the server
  template:
    src: tsdeploy.conf
    dest: "/etc/postgresql/{{postgresql_version}}/main/conf.d/tsdeploy.conf"
    mode: "0644"
  notify: Restart PostgreSQL

- name: Start it at boot
  systemd: { name: postgresql, enabled: true }

- name: Start it now
  systemd: { name: "{{postgresql_service}}", state: started }
