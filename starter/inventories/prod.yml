# yaml-language-server: $schema=../.schemas/inventory.json
all:
  hosts:
    web1:
      ansible_host: web1.example # its address, or its name in your ssh_config
      ansible_user: deploy # root, or a user with sudo
