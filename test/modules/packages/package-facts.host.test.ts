import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok, printed } from "../../support/project.js";

const host = await sharedHost();

test("it lists what is installed, with its version", async () => {
  const report = await ok(
    host
      .project()
      .tasks([{ package_facts: {} }, { debug: { msg: "{{ansible_facts.packages.podman}}" } }])
      .plan(),
  );
  expect(printed(report)).toMatchObject([
    [{ name: "podman", source: "apt", version: await host.sh("dpkg-query -Wf '${Version}' podman") }],
  ]);
});
