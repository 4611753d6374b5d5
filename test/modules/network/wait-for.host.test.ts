import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();

test("later tasks see what it waited for, and a plan does not wait", async () => {
  const project = host
    .project()
    .tasks([
      { wait_for: { path: "/srv/wf", search_regex: "^ready$", timeout: 60 } },
      { file: { path: "/srv/wf", mode: "0600" } },
    ]);
  await ok(project.plan());
  await host.sh("systemd-run --quiet sh -c 'echo not ready > /srv/wf; sleep 2; echo ready >> /srv/wf'");
  await ok(project.apply());
  expect(await host.sh("stat -c %a /srv/wf; tail -n 1 /srv/wf")).toBe("600\nready");
  expect(summary(await converges(project))).toEqual([]);
});

test("it says what never came", async () => {
  const report = await host
    .project()
    .tasks([{ wait_for: { port: 22, search_regex: "OpenSSH" } }, { wait_for: { port: 9, timeout: 1 } }])
    .apply();
  expect(report.hosts[0].error).toBe("127.0.0.1:9 was not there after 1 s");
});
