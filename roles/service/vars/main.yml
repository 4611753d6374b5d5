service_groups:
  - "{{ternary service_database postgresql_client_group omit}}"
  - "{{ternary (defined service_valkey_db) valkey_client_group omit}}"
service_postgresql_container: '{{default postgresql_server_container ""}}'
service_postgresql_level: '{{ternary service_database (default postgresql_selinux_level "") ""}}'
service_valkey_level: '{{ternary (defined service_valkey_db) (default valkey_selinux_level "") ""}}'
service_selinux_level: "{{#if service_postgresql_level}}{{service_postgresql_level}}{{else}}{{service_valkey_level}}{{/if}}"
service_containers: '{{combine (dict "app" service_command) service_workers}}'
service_overlaps: '{{eq service_strategy "overlap"}}'
# These are empty where there is no such unit, since a worker may then have the name.
service_spare: '{{ternary service_overlaps "spare" ""}}'
service_migration: '{{ternary (eq service_migrate "") "" "migrate"}}'
service_commands: "{{combine service_containers (dict service_spare service_command service_migration service_migrate)}}"

service_database_env:
  DATABASE_URL: postgresql://{{service_name}}@/{{service_name}}?host={{postgresql_socket_dir}}{{#if (ne postgresql_port 5432)}}&port={{postgresql_port}}{{/if}}
service_valkey_env:
  VALKEY_URL: unix://{{valkey_socket_path}}?db={{service_valkey_db}}&password={{urlencode valkey_password}}
service_oidc_env:
  OIDC_ISSUER: "{{service_oidc_issuer}}"
  OIDC_CLIENT_ID: "{{service_oidc_client_id}}"
  OIDC_CLIENT_SECRET: "{{service_oidc_client_secret}}"
