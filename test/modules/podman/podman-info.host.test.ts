import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok, printed } from "../../support/project.js";

const host = await sharedHost();

test("it sees what earlier tasks have made, and shows no secret's value", async () => {
  const project = host
    .project()
    .tasks([
      { podman_volume: { name: "pi" } },
      { podman_volume_info: { name: "pi" }, register: "v" },
      { podman_container_info: { name: ["pi-none"] }, register: "c" },
      { podman_secret_info: { name: "pi", showsecret: true }, register: "s" },
      { debug: { msg: ["{{v.volumes.[0].Name}}", "{{c.containers}}", "{{s.secrets.[0].SecretData}}"] } },
      { podman_volume: { name: "pi", state: "absent" } },
    ]);
  await host.sh("printf open-sesame | podman secret create pi -");
  expect(printed(await ok(project.apply()))).toEqual([["pi", [], "********"]]);
  await host.sh("podman secret rm pi");
});
