import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok, printed, summary } from "../../support/project.js";

const host = await sharedHost();
const project = (tasks) => host.project().tasks(tasks);

test("the next task comes after the wait, and the wait is no change", async () => {
  const now = (register) => ({ command: "date +%s", register, changed_when: false });
  const report = await ok(
    project([
      now("a"),
      { pause: { seconds: 2 } },
      now("b"),
      { debug: { msg: "{{sub (int b.stdout) (int a.stdout)}}" } },
    ]).apply(),
  );
  expect(printed(report)[0]).toBeGreaterThanOrEqual(2);
  expect(summary(report)).toEqual([]);
});

test("a question with nobody to answer it stops the run", async () => {
  const asking = project([{ pause: { prompt: "Wipe it?" } }, { shell: "touch /srv/pause-wiped" }]);
  await ok(asking.plan());
  expect((await asking.apply()).hosts[0].error).toContain("there is no terminal to answer at");
  expect(await host.sh("ls /srv")).not.toContain("pause-wiped");
});

test("the answer is registered", async () => {
  const prompter = { ask: async (question) => `to ${question}`, confirm: async () => true };
  const tasks = [{ pause: { prompt: "Which" }, register: "said" }, { debug: { msg: "{{ said.user_input }}" } }];
  expect(printed(await ok(project(tasks).apply({ prompter })))).toEqual(["to Which: "]);
});
