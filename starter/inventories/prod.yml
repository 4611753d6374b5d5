# yaml-language-server: $schema=../.schemas/inventory.json
all:
  hosts:
    server1:
      ansible_host: server1.example # its address, or its name in your ssh_config
      ansible_user: deploy # root, or a user with sudo
