- name: Reload Caddy
  systemd: { name: caddy, state: reloaded }
