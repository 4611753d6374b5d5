- name: Make CoreOS machines
  hosts: hypervisors
  become: true
  roles: [coreos_vm]
