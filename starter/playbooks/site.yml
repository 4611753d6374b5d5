# yaml-language-server: $schema=../.schemas/playbook.json
- name: Deploy
  hosts: all
  become: true
  roles:
    - podman # it ships with tsdeploy
    - hello
