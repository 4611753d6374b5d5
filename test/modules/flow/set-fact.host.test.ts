import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok } from "../../support/project.js";

const host = await sharedHost();

test("a fact keeps its type, builds up in a loop, and lasts into the next play", async () => {
  const grow = {
    set_fact: { seen: "{{concat (default seen '') item}}", count: "{{add index 1}}" },
    loop: ["a", "b"],
    loop_control: { index_var: "index" },
  };
  const project = host.project({
    "playbooks/site.yml": [
      { hosts: "all", tasks: [grow] },
      { hosts: "all", tasks: [{ debug: { msg: ["{{seen}}", "{{count}}"] } }] },
    ],
  });
  expect((await converges(project)).hosts[0].messages[0].value).toEqual(["ab", 2]);
});

test("text from the host is never evaluated", async () => {
  await host.sh("printf '{{nope}}' > /srv/sf-text");
  const tasks = [
    { command: "cat /srv/sf-text", register: "r" },
    { set_fact: { text: "{{r.stdout}}" } },
    { debug: { msg: "{{text}}!" } },
  ];
  expect((await ok(host.project().tasks(tasks).apply())).hosts[0].messages[0].value).toBe("{{nope}}!");
});
