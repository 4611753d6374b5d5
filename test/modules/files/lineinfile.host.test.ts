import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();

test("one line changes, and every other byte stays", async () => {
  await host.sh("printf 'caf\\351\\r\\n#Port 22\\nlast' > /srv/li-conf; chmod 0640 /srv/li-conf");
  const edit = (args) => ({ lineinfile: { path: "/srv/li-conf", ...args } });
  const project = host.project().tasks([edit({ regexp: "^#?Port ", line: "Port 2" }), edit({ line: "$(id) é" })]);
  await converges(project);
  expect(await host.sh("cat -v /srv/li-conf; stat -c %a /srv/li-conf")).toBe(
    "cafM-i^M\nPort 2\nlast\n$(id) M-CM-)\n640",
  );
  // The file is not the stack's, so it does not go with its tasks.
  expect(summary(await ok(project.tasks([]).apply({ prune: true })))).toEqual([]);
});

test("a file that an earlier task writes is edited in the plan too, and one too large for a diff is edited whole", async () => {
  await host.sh("seq 100000 > /srv/li-large");
  const tasks = [
    { copy: { dest: "/srv/li-seeded", content: "a\n", force: false } },
    ...["seeded", "large"].map((name) => ({ lineinfile: { path: `/srv/li-${name}`, line: "b" } })),
  ];
  await converges(host.project().tasks(tasks), { undo: false });
  expect(await host.sh("cat /srv/li-seeded; wc -l < /srv/li-large")).toBe("a\nb\n100001");
});

test("a missing file, and a secret for a public one, are refused in the plan", async () => {
  const refused = (args) => refusal(host.project().tasks([{ lineinfile: args }]));
  expect(await refused({ path: "/srv/li-none", line: "a" })).toContain("create: true");
  const project = host
    .project()
    .tasks([
      { podman_secret: { name: "li", data: "a-long-enough-secret" } },
      { lineinfile: { path: "/etc/hosts", line: "a-long-enough-secret" } },
    ]);
  expect(await refusal(project)).toContain("every user can read it");
});
