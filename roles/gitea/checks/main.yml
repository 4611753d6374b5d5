- name: Gitea answers SSH
  command: timeout 2 bash -c 'head -c 4 < /dev/tcp/{{gitea_ssh_address}}/{{gitea_ssh_port}}' | grep SSH-
  timeout: 120
