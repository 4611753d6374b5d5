- name: Install dig, for the checks
  package: { name: "{{lookup coredns_dig_package ansible_os_family}}" }

- name: Keep NetworkManager away from resolv.conf
  copy: { src: 90-coredns.conf, dest: /etc/NetworkManager/conf.d/, mode: "0644" }
  register: coredns_manager_file

- name: Look for it
  systemd: { name: NetworkManager }
  register: coredns_manager

- name: Tell it
  systemd: { name: NetworkManager, state: reloaded }
  when: coredns_manager_file is changed and coredns_manager.status.ActiveState == "active"

# It names the forwarders too, so the image can be pulled while CoreDNS is down. A link here is replaced.
- name: Write resolv.conf
  template: { src: resolv.conf, dest: /etc/resolv.conf, mode: "0644" }

- name: Free port 53
  systemd: { name: systemd-resolved, state: stopped, masked: true }

- name: Add the listener's address
  nmcli:
    conn_name: coredns
    type: macvlan
    ifname: coredns0
    macvlan: { mode: 2, parent: "{{coredns_macvlan.parent}}" }
    ip4: "{{coredns_macvlan.address}}"
    method6: disabled
    state: present
  when: coredns_macvlan is defined

- name: Create the folder
  file: { path: /etc/coredns, state: directory, mode: "0755" }

- name: Write the Corefile
  template: { src: Corefile, dest: /etc/coredns/Corefile, mode: "0644" }

- name: Write the zones
  template: { src: '{{default zone.src "zone"}}', dest: "/etc/coredns/{{zone.name}}.zone", mode: "0644" }
  loop: "{{coredns_zones}}"
  loop_control: { loop_var: zone, label: "{{zone.name}}" }
  tags: zones

- name: Run the server
  quadlet: { src: coredns-app.container }
