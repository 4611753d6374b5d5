import { expect, test } from "vitest";
import { TestProject } from "../support/project.js";

test("it draws roles, facts and services, and a name stays text", async () => {
  const project = new TestProject({
    "playbooks/site.yml": [{ hosts: "all", roles: ['a"]pp', "db"] }],
    "roles/db/meta/main.yml": { exports: { db_gid: '{{gid "db"}}' } },
    "roles/db/tasks/main.yml": [{ systemd: { name: "db", state: "started" } }],
    'roles/a"]pp/meta/main.yml': { requires: ["db_gid"] },
    'roles/a"]pp/tasks/main.yml': [
      { unit: { name: "app.service", sections: { Service: { ExecStart: "/bin/true" } } } },
    ],
  });
  const { stdout } = await project.cli("graph");
  const labels = Object.fromEntries([...stdout.matchAll(/^ {2}(n\d+)(\S*".*)$/gm)].map(([, id, label]) => [id, label]));
  expect(stdout).toMatch(/^flowchart LR\n/);
  expect(
    [...stdout.matchAll(/(n\d+) --> (n\d+)/g)].map(([, from, to]) => `${labels[from]} ${labels[to]}`).sort(),
  ).toEqual([
    '["a#34;#93;pp"] (["app.service"])',
    '["db"] (["db.service"])',
    '["db"] [/"db_gid"/]',
    '[/"db_gid"/] ["a#34;#93;pp"]',
  ]);
});
