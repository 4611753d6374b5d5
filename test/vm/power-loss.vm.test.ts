import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ok } from "../support/project.js";
import { powerCycle, vm } from "./support.js";

const host = await vm("mortal");
// So many files are written together, after one sync of their file system. The env file has a sync of its own.
const FILES = Array.from({ length: 40 }, (_, index) => `f${index}`);
const project = host.project().tasks([
  { copy: { dest: "/srv/{{item}}", content: "{{#each (range 600)}}{{version}}\n{{/each}}" }, loop: FILES },
  { file: { path: "/srv/{{version}}.d", state: "directory" } },
  { env_file: { dest: "/srv/env", vars: { VERSION: "{{version}}" } } },
  {
    unit: {
      name: "mortal.service",
      enabled: true,
      sections: {
        Service: { EnvironmentFile: "/srv/env", ExecStart: "/bin/sleep 1d" },
        Install: { WantedBy: "multi-user.target" },
      },
    },
  },
]);
await ok(project.apply({ vars: { version: "first" } }));

/** Runs an apply, and calls `begun` when it makes its first change. */
function applying(version, begun) {
  let seen = false;
  const onEvent = ({ type, text }) => {
    if (seen || type !== "doing" || !text.startsWith("update")) return;
    seen = true;
    begun();
  };
  return project.apply({ vars: { version }, onEvent });
}

let start = 0;
await ok(
  applying("second", () => {
    start = performance.now();
  }),
);
const duration = performance.now() - start;

/** The versions that the files, the running service and the newest generation have, with how often each occurs. */
const LOOK = `cd /srv; cat ${FILES.join(" ")} | sort | uniq -c | tr -s ' '; cat env
  tr '\\0' '\\n' < /proc/$(systemctl show --value --property=MainPID mortal)/environ | grep ^VERSION=
  grep -c $(sha256sum < env | cut -c -64) $(ls /var/lib/tsdeploy/stacks/*/*.json | tail -n 1)`;

const moments = fc.sample(fc.noBias(fc.integer({ min: 0, max: 100 })), Number(process.env.MOMENTS ?? 10));

test.each(moments.map((percent, index) => [percent, `v${index}`]))(
  "after a power cut %i percent into a run, the host is wholly at its newest generation",
  async (percent, version) => {
    const before = (await host.sh("cat /srv/env")).replace("VERSION=", "");
    await new Promise((begun) => applying(version, begun));
    await sleep((duration * percent) / 100);
    await powerCycle(host);
    await host.eventually("test ! -e /var/lib/tsdeploy/journal && systemctl is-active mortal");
    const whole = (each) => ` ${FILES.length * 600} ${each}\nVERSION=${each}\nVERSION=${each}\n1`;
    expect([whole(before), whole(version)]).toContain(await host.sh(LOOK));
  },
);
