# tsdeploy apply inventories/vms.yml vms
all:
  children:
    hypervisors:
      hosts:
        kvm1:
          ansible_host: kvm1.example
          ansible_user: deploy
      vars:
        butane_ssh_keys: ["ssh-ed25519 AAAA-your-public-key"]
        coreos_vm_base_image: /var/lib/libvirt/images/fedora-coreos-qemu.x86_64.qcow2
        coreos_vm_nodes:
          - { name: small }
          - { name: node1, cpus: 4, memory: 8192, disk: 50, butane: kubernetes.bu }
