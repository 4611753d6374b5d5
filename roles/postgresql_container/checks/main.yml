- service: { name: postgresql.target, state: active, enabled: true }
- port: { address: 127.0.0.1, port: "{{postgresql_container_port}}" }
- name: PostgreSQL answers a query
  command: >-
    . {{postgresql_container_dir}}/latest/env &&
    podman exec postgresql-db "/usr/lib/postgresql/$VERSION/bin/psql" -U postgres -XAtc 'SELECT 1'
