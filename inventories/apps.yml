# tsdeploy apply inventories/apps.yml apps
all:
  hosts:
    apps1:
      ansible_host: apps1.example
      ansible_user: deploy
  vars:
    # The host generates these, and keeps them in /var/lib/tsdeploy/passwords.
    valkey_password: '{{password "valkey"}}'
    authentik_secret_key: '{{password "authentik_key"}}{{password "authentik_key_2"}}'
    authentik_admin_password: '{{password "authentik_admin"}}'
    gitea_secret_key: '{{password "gitea_key"}}'
    authentik_domain: auth.example
    gitea_domain: git.example
    whoami_domain: whoami.example
    whoami_image: docker.io/traefik/whoami:v1.11
