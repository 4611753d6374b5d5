- name: Install Podman
  package: { name: "{{lookup podman_packages ansible_os_family}}", install_recommends: false }

- name: Update containers daily
  systemd: { name: podman-auto-update.timer, enabled: true, state: started }
  when: podman_auto_update

- name: Create the network
  quadlet:
    name: "{{podman_network}}.network"
    sections:
      Network: { NetworkName: "{{podman_network}}", Subnet: "{{default podman_network_subnet omit}}" }
      Install: { WantedBy: multi-user.target }
  when: podman_network is defined
