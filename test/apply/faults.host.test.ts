import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { ownHost, sleeper } from "../support/host.js";
import { start, TestProject } from "../support/project.js";

// `npm run test:faults` cuts at every step and kills 50 times. Otherwise, a sample is taken.
const EVERY = process.env.TSDEPLOY_FAULTS === "all";
const host = (await ownHost("faults")).steady();

/**
 * Relays SSH, and cuts the first connection in place of its step number `limit`. A step is a request or
 * a reply, or a further reply after a pause, which is the host finishing one more job of a batch.
 */
const relay = { limit: Number.POSITIVE_INFINITY, count: 0, first: true };
const server = createServer({ noDelay: true }, (near) => {
  const far = connect({ host: host.address, port: 22, noDelay: true });
  const counted = relay.first;
  relay.first = false;
  let last = { from: undefined, time: 0 };
  for (const [from, to] of [
    [near, far],
    [far, near],
  ]) {
    from.on("data", (chunk) => {
      const isStep = last.from !== from || performance.now() - last.time > 15;
      last = { from, time: performance.now() };
      if (counted && isStep && relay.count++ >= relay.limit) near.destroy();
      else if (!near.destroyed) to.write(chunk);
    });
    from.on("error", () => {}).on("close", () => to.end());
  }
});
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
afterAll(() => server.close());

// Each service copies its configuration when it starts, so the copy shows which version it is running.
const copier = (source, name) => ({
  Service: { ExecStartPre: `/bin/cp ${source} /run/faults-${name}`, ExecStart: "/bin/sleep 1d" },
});
const { port } = server.address();
const key = readFileSync(host.sandbox.knownHosts, "utf8")
  .split("\n")
  .find((line) => line.startsWith(`${host.address} `));
const project = new TestProject({
  "inventories/test.yml": {
    all: {
      hosts: {
        faults: {
          ansible_host: "127.0.0.1",
          ansible_port: port,
          ansible_user: "root",
          ansible_ssh_private_key_file: host.sandbox.privateKey,
        },
      },
    },
  },
  ".ssh/known_hosts": key.replace(host.address, `[127.0.0.1]:${port}`),
  "templates/conf": "{{#each lines}}{{v}}\n{{/each}}",
}).tasks(
  [
    { env_file: { dest: "/srv/box.env", vars: { V: "{{v}}" } } },
    {
      quadlet: { name: "box.container", sections: sleeper({ EnvironmentFile: "/srv/box.env", Label: { v: "{{v}}" } }) },
    },
    { template: { src: "conf", dest: "/srv/handled.conf" }, notify: "restart" },
    { unit: { name: "handled.service", sections: copier("/srv/handled.conf", "handled") } },
    { copy: { dest: "/srv/many-{{item}}", content: "{{v}}\n" }, loop: "{{range 40}}" },
    { meta: "flush_handlers" },
    { copy: { dest: "/srv/inferred.conf", content: "{{v}}" } },
    {
      unit: {
        name: "inferred.service",
        sections: copier("/srv/inferred.conf", "inferred"),
        restart_on: ["/srv/inferred.conf"],
      },
    },
    { unit: { name: "named-{{v}}.service", sections: { Service: { ExecStart: "/bin/sleep 1d" } } } },
  ],
  {
    vars: { lines: Array.from({ length: 20_000 }, () => 0) },
    handlers: [{ name: "restart", systemd: { name: "handled", state: "restarted" } }],
  },
);

let version = 1000;
function apply(limit = Number.POSITIVE_INFINITY) {
  Object.assign(relay, { limit, count: 0, first: true });
  return start(["apply", project.inventory, "--settle", "0.1", "-e", `v=${version}`], { env: { HOME: project.root } });
}

async function converge() {
  const { status, output } = await apply().ended;
  expect(status, output).toBe(0);
  return output;
}

const tally = { trials: 0, recovered: 0, committed: 0, untouched: 0 };
afterAll(() => EVERY && console.log(`faults: ${JSON.stringify(tally)}`));

/** Brings about one fault in the run to the next version, and holds the host to both promises. */
async function trial(fault) {
  version++;
  await fault();
  const files = await host.sh(
    "cd /srv; cat box.env; sort handled.conf | uniq -c | xargs; cat inferred.conf; echo; grep -e Label -e RunInit /etc/containers/systemd/box.container",
  );
  expect(files.replace(new RegExp(`${version}|${version - 1}`, "g"), "N")).toBe(
    "V=N\n20000 N\nN\nRunInit=true\nLabel=v=N",
  );
  expect(await host.sh("cat /srv/many-* | grep -cxE '[0-9]{4}'")).toBe("40");

  const output = await converge();
  tally.trials++;
  tally[output.includes("recover run") ? "recovered" : output.includes("no changes") ? "committed" : "untouched"]++;
  const running =
    await host.sh(`podman exec systemd-box sh -c 'echo $V'; uniq /run/faults-handled; cat /run/faults-inferred; echo; sort -u /srv/many-*
    systemctl list-units --plain --no-legend 'named-*' | cut -d ' ' -f 1; ls /etc/systemd/system | grep named; ls -A /srv | grep tsdeploy || true`);
  expect(running.replaceAll(String(version), "N")).toBe("N\nN\nN\nN\nnamed-N.service\nnamed-N.service");
}

await converge();
version++;
const began = performance.now();
await converge();
const steps = relay.count;
let duration = performance.now() - began;
const moments = fc.sample(fc.noBias(fc.nat({ max: 999 })), EVERY ? 50 : 3);
// The count varies a little from run to run, so the full test goes a few steps beyond it.
const cuts = EVERY
  ? Array.from({ length: steps + 5 }, (_, step) => step)
  : [0.5, 0.7, 0.9].map((part) => Math.floor(steps * part));

test.each(cuts)("a cut at step %d", (step) => trial(() => apply(step).ended));

test.each(moments)("a kill at %d thousandths of a run", (moment) =>
  trial(async () => {
    // A run that ends before its kill does not count, and gives a better measure for the next.
    for (; ; version++) {
      const [run, started] = [apply(), performance.now()];
      const finished = await Promise.race([run.ended, sleep((duration * moment) / 1000)]);
      if (!finished) {
        run.kill();
        return run.ended;
      }
      expect(finished.status, finished.output).toBe(0);
      duration = performance.now() - started;
    }
  }),
);

test("some of those cuts and kills left a run to recover", () => {
  expect(tally.recovered).toBeGreaterThan(0);
});
