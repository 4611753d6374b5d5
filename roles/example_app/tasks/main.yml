- name: Install the program
  copy: { src: server.pl, dest: /opt/example/app/, mode: "0644" }

- import_role: { name: tsdeploy.service }
  vars:
    service_name: example
    service_image: "{{example_app_image}}"
    service_command: perl /app/server.pl
    service_env: { GREETING: "{{example_app_greeting}}" }
    service_volumes: ["/opt/example/app:/app:ro,Z"]
    service_address: "{{example_app_address}}"
    service_port: "{{example_app_port}}"
    service_container_port: 8080
    service_valkey_db: 0
    service_domain: "{{example_app_domain}}"
