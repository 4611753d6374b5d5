import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { ownHost } from "../support/host.js";
import { exec, ok, scratch, summary, tsdeploy } from "../support/project.js";

const MAKE_PROJECT = process.env.TSDEPLOY_WORKLOAD ?? join(packageRoot, "bench/make-project.js");
const host = await ownHost("workload");

test("the reference workload applies as it is, and a run with no change costs as many round trips for 30 apps as for 3", async () => {
  const [HOME, folder] = [scratch(), scratch()];
  await exec("install", ["-D", host.sandbox.knownHosts, join(HOME, ".ssh/known_hosts")]);
  const apply = async (...args) =>
    ok(
      JSON.parse(
        (await tsdeploy(["apply", join(folder, "inventories/bench.yml"), "--json", ...args], { env: { HOME } })).stdout,
      ),
    );

  const counts = [];
  for (const [apps, started] of [
    [3, 3],
    [30, 27],
  ]) {
    expect((await exec(MAKE_PROJECT, [folder, String(apps), host.sandbox.privateKey, host.address])).status).toBe(0);
    const first = summary(await apply());
    // Each was started after its last change, so its handler has nothing to restart.
    expect([
      first.filter((each) => each.startsWith("start ")).length,
      first.filter((each) => each.startsWith("restart ")),
    ]).toEqual([started, []]);
    const began = await host.sh(
      `systemctl show --value --property=InactiveExitTimestampMonotonic $(seq -f app%02g ${apps})`,
    );
    const times = began.split(/\s+/).map(Number);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(await host.sh(`curl --silent http://127.0.0.1:${8000 + apps}/`)).toMatch(/^app\d+ on host001$/);
    const [again] = (await apply()).hosts;
    expect(again).toMatchObject({ status: "ok", changes: [] });
    counts.push(again.round_trips);
  }
  expect(counts[1]).toBe(counts[0]);
  expect(counts[0]).toBeLessThanOrEqual(6);
  expect(summary(await apply("-e", "app01_greeting=new"))).toEqual([
    "update file /opt/app01/app.env",
    "restart app01.service",
  ]);
});

test("a thousand tasks, each behind the last one's result, cost as many as ten", async () => {
  const counts = [];
  for (const length of [10, 1000]) {
    await host.sh(`mkdir -p /srv/chain; cd /srv/chain; seq ${length} | xargs touch`);
    const tasks = Array.from({ length }, (_, index) => ({
      file: { path: `/srv/chain/${index + 1}`, owner: index === 0 ? "root" : "{{last.owner}}" },
      when: index === 0 || "not last.changed",
      register: "last",
    }));
    counts.push((await ok(host.project().tasks(tasks).apply())).hosts[0].round_trips);
  }
  expect(counts[1]).toBe(counts[0]);
});

test("to take over, change, bring back or remove fifty files costs as many as five", async () => {
  const counts = [];
  for (const length of [5, 50]) {
    const dest = `/srv/folder${length}`;
    const names = Array.from({ length }, (_, index) => index);
    const project = host.project().tasks([{ copy: { dest: `${dest}.first`, content: "" } }]);
    const copy = (src, word) =>
      project
        .write(Object.fromEntries(names.map((name) => [`files/${src}/${name}`, `${word} ${name}`])))
        .tasks([{ copy: { src: `${src}/`, dest } }])
        .apply();
    await host.sh(`mkdir ${dest}; cd ${dest}; for name in ${names.join(" ")}; do echo "theirs $name" > $name; done`);
    await ok(project.apply());
    const reports = [await copy("ours", "one"), await copy("ours", "two"), await project.rollback()];
    expect(await host.sh(`cat ${dest}/3`)).toBe("one 3");
    reports.push(await project.rollback({ to: 1 }));
    expect(await host.sh(`cat ${dest}/3`)).toBe("theirs 3");
    await host.sh(`rm -r ${dest}`);
    reports.push(await copy("ours", "three"), await project.tasks([]).apply({ prune: true }));
    expect(await host.sh(`find ${dest} -type f`)).toBe("");
    counts.push(reports.map(({ ok, hosts }) => ok && hosts[0].round_trips));
  }
  expect(counts[0]).not.toContain(false);
  expect(counts[1]).toEqual(counts[0]);
});
