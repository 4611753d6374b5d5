- hosts: all
  vars_files: [vars.yml]
