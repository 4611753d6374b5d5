- name: Install libvirt
  package: { name: "{{lookup coreos_vm_packages ansible_os_family}}", install_recommends: false }

- name: Start its sockets, now and at boot
  systemd: { name: "{{item}}.socket", enabled: true, state: started }
  loop: "{{lookup coreos_vm_sockets ansible_os_family}}"

- name: Start the networks
  command: { cmd: "virsh -c qemu:///system net-start {{item}}", creates: "/run/libvirt/network/{{item}}.xml" }
  loop: "{{coreos_vm_networks}}"

- name: Have them start at boot
  command:
    cmd: virsh -c qemu:///system net-autostart {{item}}
    creates: /etc/libvirt/qemu/networks/autostart/{{item}}.xml
  loop: "{{coreos_vm_networks}}"

# The disk gets its name last, so one that is half made is never taken for a node's.
- name: Copy the base image
  shell:
    cmd: |
      set -eC; umask 077
      qemu-img convert -O qcow2 {{coreos_vm_base_image}} {{coreos_vm_disk}}.new
      qemu-img resize -q {{coreos_vm_disk}}.new {{default node.disk 20}}G
      mv --no-clobber {{coreos_vm_disk}}.new {{coreos_vm_disk}}
    creates: "{{coreos_vm_disk}}"
  loop: "{{coreos_vm_nodes}}"
  loop_control: &each_node { loop_var: node, label: "{{node.name}}" }

# libvirt gives the file to QEMU's user at each start, so it has no owner here.
- name: Write the Ignition file
  butane: { src: '{{default node.butane "minimal.bu"}}', dest: "{{coreos_vm_ignition}}" }
  vars: { butane_hostname: "{{node.name}}" }
  loop: "{{coreos_vm_nodes}}"
  loop_control: *each_node

- name: Start the domain
  virt: { name: "{{node.name}}", xml: '{{template "domain.xml"}}', state: running, autostart: true }
  loop: "{{coreos_vm_nodes}}"
  loop_control: *each_node

- name: Wait for its address
  virt: { name: "{{node.name}}" }
  register: coreos_vm_domains
  until: coreos_vm_domains.address is not none or coreos_vm_wait == 0
  retries: "{{floordiv coreos_vm_wait 2}}"
  delay: 2
  loop: "{{coreos_vm_nodes}}"
  loop_control: *each_node
