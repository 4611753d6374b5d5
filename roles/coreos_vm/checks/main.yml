- name: Every domain is running
  command: >-
    {{#each coreos_vm_nodes}}test "$(virsh -c qemu:///system domstate {{name}})" = running && {{/each}}true
