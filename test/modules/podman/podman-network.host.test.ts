import { expect, test } from "vitest";
import { applyAndUndo, converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();
const project = host.project();
const network = (more) => project.tasks([{ podman_network: { name: "pn", ...more } }]);
const inspect = () => host.sh("podman network inspect pn | grep -v -e '\"id\"' -e created");

test("a network is made, made anew and removed, and an undo brings back each setting", async () => {
  await converges(
    network({
      subnet: "10.71.0.0/24",
      ip_range: "10.71.0.128/25",
      internal: true,
      label: { a: "b c" },
      opt: { mtu: 1400 },
    }),
  );
  const before = await inspect();
  expect(summary(await ok(network({}).plan()))).toEqual([]);
  await applyAndUndo(network({ state: "absent" }));
  expect(await inspect()).toBe(before);
  expect(summary(await converges(network({ subnet: "10.72.0.0/24" })))).toEqual(["update network pn"]);
  expect(await inspect()).toContain("10.72.0.0/24");
});

test("no container is removed to get at a network", async () => {
  await host.sh("podman create --name pn-user --network pn localhost/busybox true");
  expect(await refusal(network({ subnet: "10.73.0.0/24", force: true }))).toContain("pn-user is on it");
  await converges(
    project.tasks([
      { podman_container: { name: "pn-user", state: "absent" } },
      { podman_network: { name: "pn", state: "absent" } },
    ]),
  );
});
