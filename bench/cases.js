// Each case yields rows: what was measured, its figure, and the figures that it is compared with.

import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FIRST, faster, memory, NONE, ONE, over, QUICK, SLOW, time } from "./figures.js";
import { growth } from "./growth.js";
import { measure, medians, slowLine } from "./measure.js";
import { otherProjects } from "./other-projects.js";
import { ansible, byHand, cli, floor, folder, freshHosts, makeProject, on, sandbox, tsdeploy } from "./rig.js";

/** systemd stops a user's manager 10 seconds after the last logout, and the next login waits for it to start again. */
const afterPause = (trial) => async (turn) => sleep(11_500).then(() => trial(turn));
const settled = ({ seconds }) => ({ seconds: seconds + 2 });
const PEERS = ["mitogen", "pipelining"];
const named = ([Mitogen, pipelining]) => ({ Mitogen, pipelining });

async function* firstApply() {
  const fresh = (run) => async () => {
    const project = makeProject(10, await freshHosts(1));
    return afterPause(() => run(project))();
  };
  const [first, hand, ...peers] = await medians(
    SLOW,
    fresh((project) => tsdeploy("apply", project, FIRST)),
    fresh(() => byHand()),
    ...PEERS.map((mode) => fresh((project) => ansible(mode, project, /changed=[1-9]\d/))),
  );
  yield [
    "First apply",
    time(first),
    ...faster(first, named(peers)),
    over(first, "by hand and the settle time", settled(hand)),
  ];
}

async function deployed() {
  const [address] = await freshHosts(1);
  const project = makeProject(10, [address]);
  await tsdeploy("apply", project, FIRST);
  return [address, project];
}

const bothModes = (project) => [[], ["--ansible"]].map((args) => () => tsdeploy("apply", project, NONE, ...args));

async function* noChange() {
  const [address, project] = await deployed();
  const [rested, restedAnsible, restedFloor, ...peers] = await medians(
    SLOW,
    ...[
      ...bothModes(project),
      () => floor(address),
      ...PEERS.map((mode) => () => ansible(mode, project, /changed=0/)),
    ].map(afterPause),
  );
  yield [
    "No change, after a pause",
    time(rested),
    ...faster(rested, named(peers)),
    over(rested, "the floor", restedFloor),
  ];
  yield ["The same in Ansible mode", time(restedAnsible), over(restedAnsible, "the floor", restedFloor)];
}

async function* backToBack() {
  const [address, project] = await deployed();
  const [apply, inAnsibleMode, plan, least] = await medians(
    QUICK,
    ...bothModes(project),
    () => tsdeploy("plan", project, NONE),
    () => floor(address),
  );
  yield ["No change, straight after another run", time(apply), over(apply, "the floor", least)];
  yield ["The same in Ansible mode", time(inAnsibleMode), over(inAnsibleMode, "the floor", least)];
  yield ["plan", time(plan), over(plan, "the floor", least)];
}

async function* oneChange() {
  const [, project] = await deployed();
  const greeting = (word) => ["-e", `app01_greeting=${word}`];
  const restart = "echo GREETING=by-hand > /opt/app01/app.env; systemctl restart app01";
  const [one, hand, ...changed] = await medians(
    SLOW,
    ...[
      (turn) => tsdeploy("apply", project, ONE, ...greeting(turn)),
      () => measure("ssh", [...sandbox.sshArguments("target1"), restart]),
      ...PEERS.map((mode) => (turn) => ansible(mode, project, /changed=2/, ...greeting(`${mode}${turn}`))),
    ].map(afterPause),
  );
  yield [
    "One change",
    time(one),
    ...faster(one, named(changed)),
    over(one, "by hand and the settle time", settled(hand)),
  ];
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
  const addresses = await freshHosts(20);
  const project = makeProject(10, addresses);
  await tsdeploy("apply", project, FIRST, "--forks", "4");
  const [ours, floors] = await medians(
    QUICK,
    () => tsdeploy("apply", project, NONE),
    () => floor(...addresses),
  );
  yield ["20 hosts, no change", `${time(ours)}, ${memory(ours)}`, over(ours, "twenty floors side by side", floors)];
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
  "first-apply": firstApply,
  "no-change": noChange,
  "back-to-back": backToBack,
  "one-change": oneChange,
  ...growth,
  ...otherProjects,
  latency,
  "large-file": largeFile,
  "many-apps": manyApps,
  "many-hosts": manyHosts,
};
