- name: Run apps behind one sign-in
  hosts: all
  become: true
  roles:
    - postgresql
    - valkey
    - caddy
    - { role: authentik, tags: authentik }
    - { role: gitea, tags: gitea }
    - role: service
      tags: whoami
      service_name: whoami
      service_image: "{{whoami_image}}"
      service_env: { WHOAMI_PORT_NUMBER: 8081 }
      service_port: 8081
      service_database: false
      service_domain: "{{whoami_domain}}"
      service_health_path: /health
      service_auth: forward_auth
      service_auth_group: staff
