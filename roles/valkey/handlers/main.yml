- name: Restart Valkey
  systemd: { name: valkey-server, state: restarted }
