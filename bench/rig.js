// Sandbox hosts with the workload, and each tool ready to run it.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { stringify } from "yaml";
import { Sandbox } from "../dist/sandbox/sandbox.js";
import { root } from "../scripts/setup.js";
import { measure } from "./measure.js";

const MAKE_PROJECT = process.env.TSDEPLOY_WORKLOAD ?? join(root, "bench/make-project.js");
export const sandbox = new Sandbox("bench");
export const folder = mkdtempSync(join(tmpdir(), "tsdeploy-bench-"));

export const on = (host, script, input) =>
  execFileSync("ssh", [...sandbox.sshArguments(host), script], { input, encoding: "utf8" });
export const install = (packages) =>
  `DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends ${packages} 2>&1`;

let projects = 0;
export function makeProject(apps, addresses) {
  const path = join(folder, `project${++projects}`);
  execFileSync(MAKE_PROJECT, [path, String(apps), sandbox.privateKey, ...addresses]);
  return path;
}

/** The workload's project, with other files over it. A file's content is text, or data to be written as YAML. */
export function projectWith(files, addresses) {
  const path = makeProject(1, addresses);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), typeof content === "string" ? content : stringify(content, { version: "1.1" }));
  }
  return path;
}

/** The script beside the workload that does its first deploy with no tool. */
export function byHand() {
  const script = readFileSync(join(dirname(MAKE_PROJECT), "by-hand.sh"), "utf8");
  return measure("ssh", [...sandbox.sshArguments("target1"), script]);
}

export const floor = (...addresses) =>
  measure(process.execPath, [join(root, "bench/floor.cjs"), sandbox.privateKey, ...addresses]);

/** New hosts. They get Python, which Ansible needs, whichever tool they are for. */
export async function freshHosts(count) {
  const names = Array.from({ length: count }, (_, index) => `target${index + 1}`);
  await removeHosts();
  const addresses = [];
  for (const name of names) {
    addresses.push((await sandbox.up([{ name }]))[0].address);
    on(name, install("python3"));
  }
  mkdirSync(join(folder, ".ssh"), { recursive: true });
  writeFileSync(join(folder, ".ssh/known_hosts"), readFileSync(sandbox.knownHosts));
  return addresses;
}

export async function removeHosts() {
  const names = sandbox.list().flatMap(({ name }) => (name === "ansible" ? [] : name));
  if (names.length > 0) await sandbox.down(names);
}

export const cli = (...args) => measure(process.execPath, [join(root, "bin/tsdeploy.js"), ...args], { HOME: folder });

/** `expected` must be in what it prints, so that a run which did something else is not timed as this one. */
export async function tsdeploy(command, project, expected, ...args) {
  return saying(expected, await cli(command, join(project, "inventories/bench.yml"), ...args));
}

function saying(expected, result) {
  if (expected.test(result.output)) return result;
  throw new Error(`${expected} is not in:\n${result.output.slice(-3000)}`);
}

/** Ansible runs on a sandbox host, since that is where Debian 13's is. Its connections end within a pause, as a person's would. */
export async function setUpAnsible() {
  await sandbox.up([{ name: "ansible" }], { progress: console.error });
  on("ansible", install("ansible-core ansible-mitogen openssh-client"));
  on("ansible", `install -D -m 600 /dev/stdin ${sandbox.privateKey}`, readFileSync(sandbox.privateKey));
  return on("ansible", "LC_ALL=C.UTF-8 ansible --version | head -n 1 | cat").trim();
}

export async function ansible(mode, project, expected, ...args) {
  on("ansible", "rm -rf project; mkdir project; tar -C project -x", execFileSync("tar", ["-C", project, "-c", "."]));
  on("ansible", "install -D /dev/stdin .ssh/known_hosts", readFileSync(sandbox.knownHosts));
  const strategy =
    "ANSIBLE_STRATEGY=mitogen_linear ANSIBLE_STRATEGY_PLUGINS=/usr/lib/python3/dist-packages/ansible_mitogen/plugins/strategy";
  const script = `cd project; began=$(date +%s%N)
    LC_ALL=C.UTF-8 ANSIBLE_ROLES_PATH=roles ANSIBLE_PIPELINING=1 ANSIBLE_SSH_ARGS="-o ControlMaster=auto -o ControlPersist=1s" ${mode === "mitogen" ? strategy : ""} ansible-playbook --forks 20 \
      -i inventories/bench.yml $(ls playbooks/site.yml site.yml 2> /dev/null) -e ansible_python_interpreter=/usr/bin/python3 ${args.join(" ")} || exit
    echo "nanoseconds $(($(date +%s%N) - began))"`;
  const result = saying(expected, await measure("ssh", [...sandbox.sshArguments("ansible"), script]));
  return { ...result, seconds: /nanoseconds (\d+)/.exec(result.output)[1] / 1e9 };
}

export async function tearDown() {
  await sandbox.down();
  rmSync(folder, { recursive: true, force: true });
}
