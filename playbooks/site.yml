- name: Deploy the example stack
  hosts: app_servers
  become: true
  roles:
    - { role: postgresql, tags: postgresql }
    - { role: valkey, tags: valkey }
    - { role: caddy, tags: caddy }
    - { role: example_app, tags: [app, example_app] }
