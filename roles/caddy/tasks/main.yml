- name: Install Caddy
  package: { name: caddy }

- name: Create the sites folder
  file: { path: "{{caddy_sites_dir}}", state: directory, owner: root, group: caddy, mode: "0750" }

- name: Configure it
  template:
    src: Caddyfile
    dest: /etc/caddy/Caddyfile
    mode: "0644"
    validate: caddy validate --adapter caddyfile --config %s
  notify: Reload Caddy

- name: Start it, now and at boot
  systemd: { name: caddy, enabled: true, state: started }
