all:
  vars:
    ansible_user: deploy
  children:
    app_servers:
      hosts:
        web1:
          ansible_host: web1.example
