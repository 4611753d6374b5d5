- name: The user lingers, and has subordinate ids
  command: >-
    test -e /var/lib/systemd/linger/{{rootless_user}} &&
    grep ^{{rootless_user}}: /etc/subuid && grep ^{{rootless_user}}: /etc/subgid
- mount: { path: "{{rootless_data_dir}}" }
  when: rootless_volume is defined
