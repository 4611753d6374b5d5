import { expect, test } from "vitest";
import { firstBootProject } from "../support/first-boot.js";
import { ownHost } from "../support/host.js";
import { ok, summary } from "../support/project.js";

const host = await ownHost("ignited");

test("a host that Ignition has set up boots with its services running, and lacks only what was listed", async () => {
  const project = firstBootProject(host.name);
  const { stdout, stderr } = await project.cli("ignition", "--host", host.name);
  expect(stderr).toMatch(/left for the first apply:\n {2}infra: Leave a mark[^\n]*\n$/);
  const { ignition, passwd } = JSON.parse(stdout);
  expect(ignition.version).toBe("3.3.0");
  const write = (name, text) => `echo ${Buffer.from(text).toString("base64")} | base64 -d > ${name}`;
  // ignition-apply makes no accounts, so those go through Ignition's own files stage. That ends by failing to find SELinux.
  await host.sh(`cd /tmp; dpkg-deb --extract /srv/sandbox/packages/ignition_*.deb .
    ln -s "$(find usr -type f -name ignition -size +1M)" ignition-apply
    ${write("whole.ign", stdout)}; ${write("accounts.ign", JSON.stringify({ ignition, passwd }))}
    usr/bin/ignition-validate whole.ign
    "$(readlink ignition-apply)" -platform file -stage files -root / -config-cache accounts.ign -log-to-stdout | grep 'failed to handle relabeling'
    container=systemd-nspawn ./ignition-apply --offline --ignore-unsupported whole.ign`);
  await host.reboot();
  await host.eventually("systemctl is-active app.service && systemctl --user -M app@ is-active plain.service");
  expect(await host.sh(`podman exec systemd-app sh -c 'id -G; echo "$MOTD"'; cat /etc/motd.d/name`)).toMatch(
    /\b970\b.*\n100% é \$afe\nignited$/,
  );
  expect(summary(await ok(project.plan()))).toEqual(["run command touch /srv/mark"]);
});
