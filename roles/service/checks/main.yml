- name: "{{service_name}} has PostgreSQL's client group"
  container: { name: "{{service_name}}-app", groups: ["{{postgresql_client_group_gid}}"] }
  when: service_database
- name: "{{service_name}} has Valkey's client group"
  container: { name: "{{service_name}}-app", groups: ["{{valkey_client_group_gid}}"] }
  when: service_valkey_db is defined
- name: "{{service_name}} is healthy"
  http: { url: "http://{{service_address}}:{{service_port}}{{service_health_path}}", status: [200, 204] }
  when: service_health_path != ""
  timeout: "{{service_timeout}}"
- name: "{{service_name}} listens"
  port: { address: "{{service_address}}", port: "{{service_port}}" }
  when: service_health_path == ""
  timeout: "{{service_timeout}}"
