- import_role: { name: tsdeploy.service }
  vars:
    service_name: gitea
    service_image: "{{gitea_image}}"
    service_env: "{{combine gitea_own_env gitea_env}}"
    service_data: { data: /var/lib/gitea, config: /etc/gitea }
    service_port: "{{gitea_port}}"
    service_container_port: 3000
    service_publish: ["{{gitea_ssh_address}}:{{gitea_ssh_port}}:2222/tcp"]
    service_valkey_db: "{{gitea_valkey_db}}"
    service_domain: "{{gitea_domain}}"
    service_health_path: /api/healthz
    service_timeout: 120
