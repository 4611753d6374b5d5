import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();

test("a block that Ansible wrote is taken over, rewritten and removed", async () => {
  await host.sh("printf 'a\\n# BEGIN ANSIBLE MANAGED BLOCK\\nold\\n# END ANSIBLE MANAGED BLOCK\\nz\\n' > /srv/bi");
  const project = (args) => host.project().tasks([{ blockinfile: { path: "/srv/bi", ...args } }]);
  expect(summary(await ok(project({ block: "old" }).plan()))).toEqual([]);
  await converges(project({ block: "$& new\n" }));
  expect(await host.sh("sed -n 3p /srv/bi")).toBe("$& new");
  await converges(project({ state: "absent" }), { undo: false });
  expect(await host.sh("cat /srv/bi")).toBe("a\nz");
});
