import { expect, test } from "vitest";
import { survivesReboot } from "../../support/example.js";
import { converges, refusal } from "../../support/harness.js";
import { libvirtHost } from "../../support/libvirt.js";
import { ok, summary } from "../../support/project.js";

const host = await libvirtHost("libvirt");
const xml = (memory) =>
  `<domain type="qemu"><name>bare</name><memory unit="MiB">${memory}</memory><os><type>hvm</type></os></domain>`;

test("a domain is defined, started, changed and removed", async () => {
  const project = host.project();
  await converges(project.tasks([{ virt: { name: "bare", xml: xml(16), state: "running", autostart: true } }]));
  const uuid = await host.sh("virsh domuuid bare");
  expect(await host.sh("virsh dominfo bare")).toMatch(/State: +running.*Autostart: +enable/s);
  const changed = await converges(project.tasks([{ virt: { name: "bare", xml: xml(32) } }]));
  expect(changed.hosts[0].changes).toMatchObject([{ action: "update", diff: expect.stringContaining('"MiB">32') }]);
  expect(await host.sh("virsh dumpxml --inactive bare")).toMatch(new RegExp(`${uuid}.*>32768</memory`, "s"));
  await converges(project.tasks([{ virt: { name: "bare", state: "destroyed", command: "undefine" } }]));
  expect(await host.sh("virsh list --all --name")).toBe("");
  expect(await refusal(project.tasks([{ virt: { name: "bare", state: "running" } }]))).toMatch(
    /there is no domain bare/,
  );
});

test("coreos_vm starts a domain whose QEMU has the Ignition file, exports its address, and keeps its disk", async () => {
  const project = host.project({ "playbooks/site.yml": [{ hosts: "all", roles: ["coreos_vm"] }] });
  const vars = {
    butane_ssh_keys: ["ssh-ed25519 AAAA"],
    coreos_vm_base_image: "/usr/lib/ipxe/ipxe.iso",
    coreos_vm_type: "qemu",
    coreos_vm_nodes: [{ name: "node1", cpus: 1, memory: 128, disk: 1, butane: "kubernetes.bu" }],
  };
  const planned = await ok(project.plan({ vars }));
  const applied = await ok(project.apply({ vars }));
  expect(summary(planned)).toEqual(expect.arrayContaining(summary(applied)));
  const address = await host.sh("virsh net-dhcp-leases default | grep -o '192[0-9.]*'");
  expect(applied.hosts[0].facts.coreos_vm_addresses).toEqual({ node1: address });
  expect(await host.sh("virsh qemu-monitor-command node1 --hmp 'info status'; pgrep -a qemu-system")).toMatch(
    /running.*-accel tcg.*-fw_cfg name=opt\/com.coreos\/config,file=\/var\/lib\/libvirt\/images\/node1.ign/s,
  );
  const config = JSON.parse(await host.sh("cat /var/lib/libvirt/images/node1.ign"));
  expect(config.storage.files[0].contents.source).toBe("data:,node1");
  const state = () => host.sh("pgrep qemu-system; stat -c '%i %a' /var/lib/libvirt/images/*");
  const before = await state();
  expect(summary(await ok(project.apply({ vars })))).toEqual([]);
  vars.coreos_vm_nodes[0].disk = 2;
  expect(summary(await ok(project.apply({ vars })))).toEqual([]);
  expect(await state()).toBe(before);
  await survivesReboot(host, project, { vars });
  await host.sh("virsh destroy node1");
});
