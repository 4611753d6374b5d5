import { expect, test } from "vitest";
import { onTerminal } from "../support/client.js";
import { sharedHost } from "../support/host.js";
import { errors, ok, summary, tsdeploy } from "../support/project.js";

const host = await sharedHost();
const project = host
  .project()
  .tasks(["a", "b"].map((name) => ({ copy: { dest: `/srv/cf-${name}`, content: `{{default ${name} "old"}}` } })));
const texts = () => host.sh("cat /srv/cf-a /srv/cf-b");
await ok(project.apply());

test("the plan is shown, and only a yes goes on", async () => {
  const args = (text) => ["apply", project.inventory, "--sandbox", "--confirm", "-e", `a=${text}`];
  for (const input of ["", "n\n", "yes please\n"])
    expect(await tsdeploy(args("new"), { input })).toMatchObject({
      status: 1,
      output: expect.stringMatching(/\+new.*not confirmed/s),
    });
  expect(await texts()).toBe("oldold");
  expect([(await tsdeploy(args("piped"), { input: "y\n" })).status, await texts()]).toEqual([0, "pipedold"]);
  expect([(await onTerminal(args("typed"), [["[y/N]", "yes"]])).status, await texts()]).toEqual([0, "typedold"]);
  expect(await tsdeploy(args("typed"))).toMatchObject({ status: 0, stderr: "" });
});

test.each([
  ["another file", "printf edited > /srv/cf-b"],
  ["the same file", "printf edited > /srv/cf-a"],
])("it stops if %s is edited while the question is open", async (_, edit) => {
  await ok(project.apply());
  const report = await project.apply({ vars: { a: "new" }, confirm: () => host.sh(edit).then(() => true) });
  expect([errors(report).map(({ code }) => code), summary(report)]).toEqual([["plan-changed"], []]);
  expect(await texts()).toContain("edited");
});

test("with the lock, it stops at a change that was not approved", async () => {
  const report = await project.apply({ vars: { b: "new" }, approved: new Map([[host.name, []]]) });
  expect([errors(report).map(({ code }) => code), summary(report)]).toEqual([["plan-changed"], []]);
});
