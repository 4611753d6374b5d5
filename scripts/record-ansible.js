// Runs the differential suite's cases with Debian's Ansible, and writes what it leaves to test/ansible/expected.
// Arguments choose cases by name. With KEEP=1 the hosts stay, for another run.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { describeRun, expectedPath, NODES, readCases, snapshot } from "../test/ansible/suite.js";
import { setUp } from "./setup.js";

const obstacle = process.env.KEEP ? undefined : await setUp();
if (obstacle) throw new Error(`Ansible cannot run here: ${obstacle}`);
const { Sandbox } = await import("../dist/sandbox/sandbox.js");
const { quote } = await import("../dist/formats/shell.js");

const sandbox = new Sandbox("oracle");
const on = (host, script, input) =>
  execFileSync("ssh", [...sandbox.sshArguments(host), script], { input, encoding: "utf8" });
const install = (host, packages) =>
  on(
    host,
    `dpkg -s ${packages} > /dev/null 2>&1 || { apt-get update; DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends ${packages}; } 2>&1`,
  );

try {
  // Ansible's collections are in no image, so these hosts need Debian's mirror.
  const hosts = await sandbox.up(
    ["judge", ...NODES].map((name) => ({ name })),
    { online: true, progress: console.log },
  );
  install("judge", "ansible python3-passlib");
  for (const node of NODES) install(node, "python3 python3-apt");
  on("judge", "umask 077; mkdir -p .ssh; cat > .ssh/id_ed25519", readFileSync(sandbox.privateKey));
  on("judge", "cat > .ssh/known_hosts", readFileSync(sandbox.knownHosts));
  on("judge", "cat > .ssh/config", hosts.map(({ name, address }) => `Host ${name}\n  HostName ${address}\n`).join(""));
  console.log(on("judge", "ansible --version | head -n 1"));

  const chosen = process.argv.slice(2);
  for (const each of readCases().filter(({ name }) => chosen.length === 0 || chosen.includes(name))) {
    const writes = Object.entries(each.files).map(
      ([path, text]) => `install -D -m 644 /dev/null ${quote(path)}; printf %s ${quote(text)} > ${quote(path)}`,
    );
    on("judge", "sh -e", `rm -rf project; mkdir project; cd project\n${writes.join("\n")}`);
    for (const node of each.nodes) on(node, `rm -rf /srv/${each.name}; mkdir /srv/${each.name}`);
    const command = `cd project; CASE_VARIABLE=set LC_ALL=C.UTF-8 ANSIBLE_PIPELINING=1 ansible-playbook -i ${each.inventory} site.yml ${each.args.map(quote).join(" ")}`;
    const { status, stdout, stderr } = spawnSync("ssh", [...sandbox.sshArguments("judge"), command], {
      encoding: "utf8",
    });
    const snapshots = each.nodes.map((node, index) => on(node, snapshot(each, index === 0)));
    writeFileSync(expectedPath(each.name), describeRun(status === 0, snapshots));
    console.log(
      each.name,
      status === 0
        ? ""
        : `fails:\n${(stdout + stderr)
            .split("\n")
            .filter((line) => /ERROR|^fatal|^failed/.test(line))
            .join("\n")}`,
    );
  }
} finally {
  if (!process.env.KEEP) await sandbox.down();
}
