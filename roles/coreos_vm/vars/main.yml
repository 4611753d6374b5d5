coreos_vm_packages:
  Debian: [libvirt-daemon-system, libvirt-clients, qemu-system-x86, qemu-utils, dnsmasq-base]
  RedHat: [libvirt-daemon-kvm, libvirt-daemon-config-network, libvirt-client, qemu-img]
coreos_vm_sockets:
  Debian: [libvirtd]
  RedHat: [virtqemud, virtnetworkd, virtstoraged, virtnodedevd]
coreos_vm_networks: '{{unique (flatten (map coreos_vm_nodes attribute="networks" default=(array "default")))}}'
# These are read inside the loops over the nodes.
coreos_vm_disk: "{{coreos_vm_dir}}/{{node.name}}.qcow2"
coreos_vm_ignition: "{{coreos_vm_dir}}/{{node.name}}.ign"
