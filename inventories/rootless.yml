# tsdeploy apply inventories/rootless.yml rootless
all:
  hosts:
    home1:
      ansible_host: home1.example
      ansible_user: deploy
  vars:
    rootless_firewall_ports: [80/tcp]
    wordpress_db_password: '{{password "wordpress_db"}}'
    wordpress_db_root_password: '{{password "wordpress_db_root"}}'
    paperless_secret_key: '{{password "paperless_key"}}'
    paperless_admin_password: '{{password "paperless_admin"}}'
    quadlets_user: containers
    quadlets_files: [hello.container]
