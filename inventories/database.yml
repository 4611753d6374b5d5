# tsdeploy apply inventories/database.yml database
all:
  hosts:
    pg1:
      ansible_host: pg1.example
      ansible_user: deploy
      postgresql_container_version: 17
      postgresql_container_password: '{{password "postgres"}}'
      postgresql_container_settings: { max_connections: 200 }
