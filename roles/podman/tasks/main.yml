- name: Install Podman
  package: { name: "{{podman_own_packages}}", install_recommends: false }
  when: ansible_os_family in podman_packages

- name: Find Podman, on a system whose packages tsdeploy cannot install
  stat: { path: /usr/bin/podman }
  register: podman_program
  when: ansible_os_family not in podman_packages

- name: Require it there
  assert:
    that: podman_program.stat.exists
    fail_msg: tsdeploy cannot install packages on {{ansible_os_family}}; install podman and curl first
    quiet: true
  when: ansible_os_family not in podman_packages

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
