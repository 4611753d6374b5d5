- name: Podman has its network
  command: podman network exists {{podman_network}}
  when: podman_network is defined
