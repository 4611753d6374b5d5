import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok, printed } from "../../support/project.js";

const host = await sharedHost();
const project = (tasks) => host.project({ "tsdeploy.yml": { ansible: true } }).tasks(tasks);

test("a job outlives the run, and its command is in no argument list", async () => {
  const shell = "until [ -e /srv/async-go ]; do sleep 0.2; done; echo hidden-word > /srv/async-done";
  const report = await ok(
    project([
      { shell, async: 60, poll: 0, register: "job" },
      { async_status: { jid: "{{ job.ansible_job_id }}" }, register: "state" },
      { debug: { msg: "{{ state is finished }}" } },
    ]).apply(),
  );
  expect(printed(report)).toEqual([false]);
  expect(await host.sh("ps -eo args | grep 'hidden-wor[d]' || true")).toBe("");
  await host.sh("touch /srv/async-go");
  await host.eventually("test -s /srv/async-done");
});

test("cleanup forgets a job", async () => {
  const jid = "{{ job.ansible_job_id }}";
  const report = await project([
    { command: "true", async: 60, poll: 0, register: "job" },
    { async_status: { jid }, register: "state", until: "state.finished", retries: 20, delay: 1 },
    { async_status: { jid, mode: "cleanup" } },
    { async_status: { jid } },
  ]).apply();
  expect(JSON.stringify(report.diagnostics)).toMatch(/there is no job j\w{10}/);
});

test.each(["../..", "$(>/srv/async-ran)", ""])("%j is no job to clean up", async (jid) => {
  await host.sh("mkdir -p /root/.cache/tsdeploy-jobs/kept");
  const report = await project([{ async_status: { jid: "{{ id }}", mode: "cleanup" } }]).apply({ vars: { id: jid } });
  expect(report.ok).toBe(false);
  expect(await host.sh("ls -d /root/.cache/tsdeploy-jobs/kept; ls /srv | grep async-ran || true")).toBe(
    "/root/.cache/tsdeploy-jobs/kept",
  );
});
