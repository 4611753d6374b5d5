import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("a group is created, renumbered and removed", async () => {
  const project = host.project();
  const created = await converges(
    project.tasks([{ group: { name: "g-one", system: true }, register: "g" }, { debug: { var: "g.gid" } }]),
  );
  expect(created.hosts[0].messages[0].value["g.gid"]).toBe(Number(await host.sh("getent group g-one | cut -d: -f3")));
  await converges(project.tasks([{ group: { name: "g-one", gid: 4711 } }]));
  expect(await host.sh("getent group g-one")).toBe("g-one:x:4711:");
  await converges(project.tasks([{ "ansible.builtin.group": { name: "g-one", state: "absent" } }]));
  expect((await host.try("getent group g-one")).status).toBe(2);
});

test("a GID that is taken is refused in the plan", async () => {
  expect(await refusal(host.project().tasks([{ group: { name: "g-two", gid: 0 } }]))).toContain(
    "belongs to the group root",
  );
});
