import { join } from "node:path";
import { expect, test } from "vitest";
import { cgroupRoot, destroyCgroup } from "../../src/sandbox/nspawn/cgroup.js";
import { Host, ownHost } from "../support/host.js";
import { ok, summary } from "../support/project.js";
import { serves, webRole } from "../support/web.js";

const host = await ownHost("cut", "deploy");
const project = host.project({
  ...webRole("cut", 8201),
  "inventories/host_vars/cut.yml": { ansible_user: "deploy", ansible_become: true },
});
await ok(project.apply());

/** Starts a run that brings up v2 and then blocks, until /srv/go exists. */
async function stalled(...args) {
  await host.sh("rm -f /srv/go /srv/stalled");
  const run = project.start(
    "apply",
    "-e",
    JSON.stringify({ version: "v2", more: ["touch /srv/stalled; until [ -e /srv/go ]; do sleep 0.1; done"] }),
    ...args,
  );
  await run.saying("run command");
  await host.eventually("test -e /srv/stalled && curl --silent 127.0.0.1:8201 | grep -q v2");
  return run;
}

async function expectPrevious() {
  await host.eventually(serves(8201, "v1"));
  expect(summary(await ok(project.plan()))).toEqual([]);
}

test("a second run is told who holds the lock, and a slow task outlasts the lease", async () => {
  const run = await stalled("--lease", "3", "--settle", "0");
  await host.sh("sleep 8");
  expect((await project.apply()).hosts[0]).toMatchObject({
    status: "failed",
    error: expect.stringMatching(/holds this host's lock: \S+@\S+ since 20\S+Z \(\d+ s ago\)/),
  });
  await host.sh("touch /srv/go");
  expect((await run.ended).status).toBe(0);
  await host.sh(serves(8201, "v2"));
  await ok(project.apply());
});

test("a watch outlasts the lease", async () => {
  await ok(project.apply({ vars: { version: "v2" }, lease: 3, settle: 8 }));
  await host.sh(serves(8201, "v2"));
  await ok(project.apply());
});

test("Ctrl-C waits for the running task, and rolls back", async () => {
  const run = await stalled();
  run.kill("SIGINT");
  await run.saying("next safe point");
  await host.sh("touch /srv/go");
  expect(await run.ended).toMatchObject({
    status: 1,
    output: expect.stringMatching(/interrupted[\s\S]*rolled back to generation/),
  });
  await expectPrevious();
});

test("a second Ctrl-C leaves at once, and the next run recovers and then converges", async () => {
  const run = await stalled();
  run.kill("SIGINT");
  await run.saying("next safe point");
  run.kill("SIGINT");
  expect((await run.ended).status).toBe(130);
  expect(summary(await ok(project.plan({ vars: { version: "v2" } })))).toEqual([
    expect.stringMatching(/^recover run /),
  ]);
  const report = await ok(project.apply({ vars: { version: "v2" } }));
  expect(summary(report).slice(1)).toEqual(["update file /srv/cut.env", "restart cut.service"]);
  await host.sh(`touch /srv/go; ${serves(8201, "v2")}`);
  await ok(project.apply());
});

test("when the controller is killed, the host undoes the run by itself, and the next run says so", async () => {
  const run = await stalled("--lease", "3");
  run.kill();
  await expectPrevious();
  await host.sh("touch /srv/go");
  expect((await ok(project.apply())).diagnostics).toMatchObject([
    { message: expect.stringContaining("the host undid it by itself") },
    { code: "kept", output: expect.stringMatching(/^\/srv\/cut.env as /) },
  ]);
  expect((await ok(project.apply())).diagnostics).toEqual([]);
});

test("a partition made with nftables ends in the previous generation", async () => {
  const run = await stalled("--lease", "4");
  // The host lifts the partition only once it has restored itself, so nobody can have helped it.
  const partition = `nft 'table inet cut { chain in { type filter hook input priority 0; iifname eth0 drop; }; }'
    while [ -e /var/lib/tsdeploy/journal ]; do sleep 0.2; done; sleep 25; nft delete table inet cut`;
  await host.sh(`cat > /srv/partition <<'END'\nsleep 1\n${partition}\nEND\nsystemd-run sh /srv/partition`);
  expect(await run.ended).toMatchObject({ status: 4, output: expect.stringContaining("by itself within 4 s") });
  await expectPrevious();
  await host.sh("touch /srv/go");
});

test("a host that is killed in the middle returns to the previous generation when it boots", async () => {
  const run = await stalled("--lease", "3600");
  await destroyCgroup(
    join(cgroupRoot(), `tsdeploy-sandbox-${process.env.TSDEPLOY_SANDBOX}`, host.address.split(".")[3]),
  );
  run.kill();
  await Host.boot(host.name, "deploy");
  await expectPrevious();
});

test.each([
  [
    "sshd refuses us",
    "DenyUsers deploy root",
    [{ systemd: { name: "ssh", state: "reloaded" } }],
    "/etc/ssh/sshd_config.d/a.conf",
    /a new connection fails.*the sign-in was refused/,
  ],
  [
    "sshd cannot start",
    "No such option",
    [{ systemd: { name: "ssh", state: "restarted" } }],
    "/etc/ssh/sshd_config.d/a.conf",
    /cannot restart ssh.service/,
  ],
  ["sudo refuses us", "deploy ALL=(ALL) !ALL", [], "/etc/sudoers.d/z", /a new connection fails.*cannot become root/],
])("a change after which %s undoes itself", async (_, content, then, dest, cause) => {
  const other = host.project({ "inventories/host_vars/cut.yml": { ansible_user: "deploy", ansible_become: true } });
  const report = await other.tasks([{ copy: { dest, content: `${content}\n` } }, ...then]).apply();
  expect(report.hosts[0]).toMatchObject({ status: "rolled_back", error: expect.stringMatching(cause) });
  await host.sh(`test ! -e ${dest}`);
  await expectPrevious();
});

test("a full disk ends in the previous generation, even if it is still full", async () => {
  await host.sh("mkdir /srv/small; mount -t tmpfs -o size=1m tmpfs /srv/small");
  const other = host
    .project()
    .tasks([
      { copy: { dest: "/srv/small/a", content: "{{a}}" } },
      { shell: "cat /dev/zero > /srv/small/filler; true", when: "b == 'new'" },
      { copy: { dest: "/srv/small/b", content: "{{b}}" } },
    ]);
  const vars = { a: "old".repeat(50_000), b: "old" };
  await ok(other.apply({ vars }));
  expect((await other.apply({ vars: { a: "new", b: "new" } })).hosts[0]).toMatchObject({
    status: "rolled_back",
    error: expect.stringContaining("No space left"),
  });
  expect([summary(await ok(other.plan({ vars }))), await host.sh("ls -A /srv/small")]).toEqual([[], "a\nb\nfiller"]);
});

test("so does a full disk under the state itself, before the run or in the middle", async () => {
  await host.sh(
    "cd /var/lib; cp -a tsdeploy /tmp/state; mount -t tmpfs -o size=2m,mode=700 tmpfs tsdeploy; cp -a /tmp/state/. tsdeploy",
  );
  const fill = "cat /dev/zero > /var/lib/tsdeploy/filler; true";
  const midway = await project.apply({ vars: { version: "v2", more: [fill] } });
  expect(midway.hosts[0]).toMatchObject({
    status: "rolled_back",
    error: expect.stringContaining("cannot record the new generation"),
  });
  await expectPrevious();

  await host.try(fill.replace(">", ">>"));
  expect((await project.apply({ vars: { version: "v2" } })).hosts[0]).toMatchObject({
    changes: [],
    error: expect.stringContaining("cannot write the journal"),
  });
  await expectPrevious();
  expect(summary(await ok(project.apply()))).toEqual([]);
});

test("without root, a plain process guards the run", async () => {
  const other = host.project({ "inventories/host_vars/cut.yml": { ansible_user: "deploy" } });
  const run = other
    .tasks([{ copy: { dest: "/home/deploy/half", content: "" } }, { command: "sleep 20" }])
    .start("apply", "--lease", "2");
  await run.saying("run command");
  await host.sh("test -e /home/deploy/half");
  run.kill();
  await host.eventually("test ! -e /home/deploy/half");
  expect((await run.ended).status).toBeNull();
});
