import { ownHost } from "./host.js";

/** A host with libvirt, which has neither cgroup controllers nor KVM to give its guests. */
export async function libvirtHost(name) {
  const host = await ownHost(name);
  await host.install("libvirt-daemon-system libvirt-clients qemu-system-x86 qemu-utils dnsmasq-base ipxe");
  await host.sh(`printf '%s\\n' 'cgroup_controllers = []' 'namespaces = []' 'security_driver = "none"' 'remember_owner = 0' >> /etc/libvirt/qemu.conf
    systemctl restart libvirtd`);
  return host;
}
