- name: Run apps without root
  hosts: all
  become: true
  roles:
    - rootless_host
    - { role: wordpress, tags: wordpress }
    - { role: paperless, tags: paperless }
    - { role: quadlets, tags: quadlets }
