- name: Serve DNS
  hosts: all
  become: true
  roles: [coredns]
