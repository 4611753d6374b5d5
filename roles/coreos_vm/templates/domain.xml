<domain type="{{coreos_vm_type}}">
  <name>{{node.name}}</name>
  <memory unit="MiB">{{default node.memory 2048}}</memory>
  <vcpu>{{default node.cpus 2}}</vcpu>
{{#if node.share}}
  <memoryBacking><source type="memfd"/><access mode="shared"/></memoryBacking>
{{/if}}
  <sysinfo type="fwcfg">
    <entry name="opt/com.coreos/config" file="{{coreos_vm_ignition}}"/>
  </sysinfo>
  <os><type arch="x86_64" machine="q35">hvm</type></os>
  <features><acpi/><apic/></features>
  <cpu mode="{{ternary (eq coreos_vm_type "kvm") "host-passthrough" "maximum"}}"/>
  <devices>
    <disk type="file" device="disk">
      <driver name="qemu" type="qcow2"/>
      <source file="{{coreos_vm_disk}}"/>
      <target dev="vda" bus="virtio"/>
    </disk>
{{#each (default node.networks (array "default"))}}
    <interface type="network"><source network="{{this}}"/><model type="virtio"/></interface>
{{/each}}
{{#if node.share}}
    <filesystem type="mount" accessmode="passthrough">
      <driver type="virtiofs"/>
      <source dir="{{node.share}}"/>
      <target dir="share"/>
    </filesystem>
{{/if}}
    <console type="pty"/>
    <rng model="virtio"><backend model="random">/dev/urandom</backend></rng>
  </devices>
</domain>
