- name: Reload the sites
  systemd: { name: caddy, state: reloaded }
