import { statSync } from "node:fs";
import { expect, test } from "vitest";
import { Host } from "../support/host.js";
import { ok, TestProject } from "../support/project.js";
import { testImage, vm } from "./support.js";

const image = await testImage("cloud-init");
const modified = statSync(image).mtimeMs;
const first = await vm("cloud1", { args: ["--image", image, "cloud1"] });

test("cloud-init sets an image up, --sandbox boots a second host from it, and the two reach each other", async () => {
  const project = new TestProject({ "inventories/group_vars/all.yml": { ansible_user: "deploy" } }, [
    "cloud1",
    "cloud2",
  ]);
  await ok(
    project
      .tasks([{ copy: { dest: "/srv/peer", content: "{{hostvars.cloud1.ansible_host}}" } }], { become: true })
      .apply(),
  );
  const second = Object.assign(new Host("cloud2"), { options: first.options });
  expect(await second.sh("hostname; busybox nc -w 20 $(cat /srv/peer) 22 < /dev/null | head -c 7")).toBe(
    "cloud2\nSSH-2.0",
  );
  expect([await first.sh("cat /run/cloud-init/cloud-id"), statSync(image).mtimeMs]).toEqual(["nocloud", modified]);
});
