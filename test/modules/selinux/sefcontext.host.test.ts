import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { ownHost } from "../../support/host.js";
import { installSemanage } from "../../support/selinux.js";

const host = await ownHost("selinux");

const label = (args) => host.project().tasks([{ sefcontext: { target: "/srv/data(/.*)?", ...args } }]);

test("a rule is added, changed and removed", async () => {
  expect(await refusal(label({ setype: "var_t" }))).toContain("no semanage");
  await installSemanage(host);
  const rules = () => host.sh("semanage fcontext --list --locallist --noheading | tr -s ' '");
  await converges(label({ setype: "container_file_t" }));
  expect(await rules()).toBe("/srv/data(/.*)? all files system_u:object_r:container_file_t:s0");
  await converges(label({ setype: "var_t" }), { undo: false });
  expect(await rules()).toContain(":var_t:");
  await converges(label({ state: "absent" }), { undo: false });
  expect(await rules()).toBe("");
});
