- name: Restart PostgreSQL
  systemd: { name: "{{postgresql_service}}", state: restarted }
