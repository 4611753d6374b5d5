import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();
await host.install("cron");

test("jobs come and go among the user's own lines, and an undo restores the crontab", async () => {
  const project = host.project();
  const jobs = [
    { cron: { name: "né", job: "echo '$x' > /dev/null", minute: 5, user: "deploy" } },
    { cron: { name: "MAILTO", env: true, job: "", user: "deploy" } },
    { cron: { name: "filed", job: "true", special_time: "reboot", user: "root", cron_file: "cr" } },
  ];
  await converges(project.tasks(jobs));
  await host.sh("{ crontab -l -u deploy; echo '@daily mine hunter2'; } | crontab -u deploy -");
  const removed = await converges(project.tasks(jobs.map(({ cron }) => ({ cron: { ...cron, state: "absent" } }))));
  expect(await host.sh("crontab -l -u deploy; test ! -e /etc/cron.d/cr")).toBe("@daily mine hunter2");
  expect(JSON.stringify(removed)).not.toContain("hunter2");
});

test("a job is planned for a user whom the run makes", async () => {
  await converges(
    host.project().tasks([{ user: { name: "cr-new" } }, { cron: { name: "a", job: "true", user: "cr-new" } }]),
  );
  expect(await host.sh("crontab -l -u cr-new")).toBe("#Ansible: a\n* * * * * true");
});
