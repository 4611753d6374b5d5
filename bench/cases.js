// Each case yields rows: what was measured, its figure, and the figures that it is compared with.

import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../scripts/setup.js";
import { measure, medians, slowLine } from "./measure.js";
import { ansible, cli, folder, freshHosts, makeProject, on, sandbox, tsdeploy } from "./rig.js";

/** How often to time what takes seconds, and what takes minutes. */
const [QUICK, SLOW] = [9, Number(process.env.RUNS ?? 3)];
const [FIRST, NONE, ONE] = [/now at generation 1$/m, /no changes/, /2 changes, 1 restart/];

const time = ({ seconds }) => `${seconds.toPrecision(3)} s`;
const memory = ({ megabytes }) => `${Math.round(megabytes)} MB`;
const ratio = (a, b) => `${(a.seconds / b.seconds).toPrecision(3)}×`;
const faster = (ours, others) =>
  Object.entries(others).map(([name, theirs]) => `${name} ${time(theirs)} (${ratio(theirs, ours)})`);
const over = (ours, name, base) => `${ratio(ours, base)} ${name}, ${time(base)}`;

async function* oneHost() {
  let [address, project] = [];
  const fresh = (run) => async () => {
    [address] = await freshHosts(1);
    project = makeProject(10, [address]);
    return run();
  };
  const both = (expected, args = () => []) =>
    ["mitogen", "pipelining"].map((mode) => (turn) => ansible(mode, project, expected, ...args(`${mode}${turn}`)));
  const [Mitogen, pipelining, first] = await medians(
    SLOW,
    ...[...both(/changed=[1-9]\d/), () => tsdeploy("apply", project, FIRST)].map(fresh),
  );
  yield ["First apply", time(first), ...faster(first, { Mitogen, pipelining })];

  const [apply, plan, floor] = await medians(
    QUICK,
    ...["apply", "plan"].map((command) => () => tsdeploy(command, project, NONE)),
    () => measure(process.execPath, [join(root, "bench/floor.cjs"), address, sandbox.privateKey]),
  );
  const named = ([Mitogen, pipelining]) => ({ Mitogen, pipelining });
  const idle = named(await medians(SLOW, ...both(/changed=0/)));
  yield ["No change", time(apply), ...faster(apply, idle), over(apply, "the floor", floor)];
  yield ["plan", time(plan), ...faster(plan, idle), over(plan, "the floor", floor)];

  const greeting = (word) => ["-e", `app01_greeting=${word}`];
  const [one] = await medians(QUICK, (turn) => tsdeploy("apply", project, ONE, ...greeting(turn)));
  yield ["One change", time(one), ...faster(one, named(await medians(SLOW, ...both(/changed=2/, greeting))))];
}

async function* latency() {
  const [address] = await freshHosts(1);
  await tsdeploy("apply", makeProject(10, [address]), FIRST);
  const [project, known] = [makeProject(10, ["127.0.0.1"]), join(folder, ".ssh/known_hosts")];
  const key = readFileSync(known, "utf8")
    .split("\n")
    .find((line) => line.startsWith(`${address} `));
  appendFileSync(known, `${key.replace(address, "[127.0.0.1]:*")}\n`);
  const ports = [await slowLine(address, 0), await slowLine(address, 100)];
  const [near, far] = await medians(
    QUICK,
    ...ports.map((port) => () => tsdeploy("apply", project, NONE, "-e", `ansible_port=${port}`)),
  );
  const trips = ((far.seconds - near.seconds) / 0.1).toFixed(1);
  yield ["No change, 100 ms added", time(far), `${trips} round trips in all, SSH's handshake included`];
}

async function* manyApps() {
  const projects = (await freshHosts(2)).map((address, index) => makeProject([10, 100][index], [address]));
  for (const project of projects) await tsdeploy("apply", project, FIRST);
  const [ten, hundred] = await medians(QUICK, ...projects.map((project) => () => tsdeploy("apply", project, NONE)));
  yield ["100 apps, no change", time(hundred), over(hundred, "10 apps", ten)];
}

async function* manyHosts() {
  const project = makeProject(10, await freshHosts(20));
  await tsdeploy("apply", project, FIRST, "--forks", "4");
  const [ours] = await medians(QUICK, () => tsdeploy("apply", project, NONE));
  const [Mitogen] = await medians(SLOW, () => ansible("mitogen", project, /changed=0/));
  yield ["20 hosts, no change", `${time(ours)}, ${memory(ours)}`, ...faster(ours, { Mitogen })];
}

async function* offline() {
  const projects = [100, 1000].map((length) =>
    makeProject(
      10,
      Array.from({ length }, (_, index) => `h${index}.example`),
    ),
  );
  const out = join(folder, "out");
  for (const [command, ...args] of [["validate"], ["render", "--out", out]]) {
    const trial = (project) => () => {
      rmSync(out, { recursive: true, force: true });
      return tsdeploy(command, project, /host/, ...args);
    };
    const [hundred, thousand] = await medians(SLOW, ...projects.map(trial));
    yield [`${command}, 1,000 hosts`, `${time(thousand)}, ${memory(thousand)}`, over(thousand, "100 hosts", hundred)];
  }
}

async function* largeFile() {
  const project = makeProject(1, await freshHosts(1));
  mkdirSync(join(project, "files"));
  const block = randomBytes(1e7);
  for (let index = 0; index < 100; index++) appendFileSync(join(project, "files/large"), block);
  writeFileSync(
    join(project, "playbooks/site.yml"),
    "- { hosts: all, tasks: [copy: { src: large, dest: /srv/large }] }\n",
  );
  const received = () => Number(on("target1", "cat /sys/class/net/eth0/statistics/rx_bytes"));
  const sent = await tsdeploy("apply", project, /1 change/);
  const before = received();
  const again = await tsdeploy("apply", project, NONE);
  yield [
    "A 1 GB copy",
    `${time(sent)}, ${memory(sent)}`,
    `unchanged: ${time(again)}, and ${Math.round((received() - before) / 1000)} kB sent`,
  ];
}

async function* help() {
  const [ours, node] = await medians(
    31,
    () => cli("--help"),
    () => measure(process.execPath, ["-e", "0"]),
  );
  yield ["--help", time(ours), over(ours, "node -e 0", node)];
}

export const cases = {
  help,
  offline,
  "one-host": oneHost,
  latency,
  "large-file": largeFile,
  "many-apps": manyApps,
  "many-hosts": manyHosts,
};
