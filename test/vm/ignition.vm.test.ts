import { expect, test } from "vitest";
import { firstBootProject } from "../support/first-boot.js";
import { ok, summary } from "../support/project.js";
import { testImage, vm } from "./support.js";

const project = firstBootProject("ignited");
const host = await vm("ignited", { args: ["--image", await testImage("ignition"), project.inventory] });

test("a host boots from its own config through Ignition in the initramfs, and lacks only what was listed", async () => {
  await host.eventually("systemctl is-active app.service && systemctl --user -M app@ is-active plain.service");
  expect(await host.sh("cat /etc/.ignition-result.json /etc/motd.d/name")).toMatch(
    /"userConfigProvided": true[\s\S]*ignited$/,
  );
  expect(summary(await ok(project.plan()))).toEqual(["run command touch /srv/mark"]);
});
