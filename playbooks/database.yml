- name: Run PostgreSQL in a container
  hosts: all
  become: true
  roles: [postgresql_container]
