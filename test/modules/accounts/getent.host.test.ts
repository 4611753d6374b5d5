import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok } from "../../support/project.js";

const host = await sharedHost();

test("it reads a group that an earlier task creates", async () => {
  const project = host
    .project()
    .tasks([
      { group: { name: "ge-group" } },
      { getent: { database: "group", key: "ge-group" } },
      { copy: { dest: "/srv/ge-gid", content: "{{getent_group.ge-group.[1]}}" } },
    ]);
  expect((await ok(project.plan())).hosts[0].changes[1].diff).toContain("+(known after apply)");
  await converges(project);
  expect(await host.sh("cat /srv/ge-gid")).toBe(await host.sh("getent group ge-group | cut -d: -f3"));
});

test("a missing key is an error, or null with fail_key: false", async () => {
  const tasks = (more) => [
    { getent: { database: "passwd", key: "ge-none", ...more } },
    { debug: { var: "ansible_facts.getent_passwd" } },
  ];
  expect(await refusal(host.project().tasks(tasks({})))).toContain('no "ge-none" in passwd');
  const report = await ok(
    host
      .project()
      .tasks(tasks({ fail_key: false }))
      .apply(),
  );
  expect(report.hosts[0].messages[0].value).toEqual({ "ansible_facts.getent_passwd": { "ge-none": null } });
});
