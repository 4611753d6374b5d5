// Runs the differential suite's cases with Debian's Ansible, and writes what it leaves to test/ansible/expected.
// Arguments choose cases by name. A case for a virtual machine runs only if it is named, and VM_IMAGE must then be the
// path of the test disk with SELinux.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { describeRun, expectedPath, NODES, readCases, snapshot } from "../test/ansible/suite.js";
import { withOracle } from "./oracle.js";

const chosen = process.argv.slice(2);
const cases = readCases().filter(({ name }) => (chosen.length === 0 ? !name.startsWith("vm-") : chosen.includes(name)));

/** Boots the virtual machine that stands for node1. The judge reaches it through a port that is forwarded over its own login. */
async function bootMachine(onJudge) {
  const { Sandbox } = await import("../dist/sandbox/sandbox.js");
  const sandbox = new Sandbox("oracle-vm", true);
  const env = { ...process.env, TSDEPLOY_SANDBOX: "oracle-vm" };
  execFileSync("node", ["bin/tsdeploy.js", "sandbox", "up", "--vm", "--image", process.env.VM_IMAGE, "node1"], {
    env,
    stdio: "inherit",
  });
  const login = sandbox.sshArguments("node1");
  const on = (_, script, input) => execFileSync("ssh", [...login, script], { input, encoding: "utf8" });
  const bindings = onJudge("cd /srv/sandbox/packages; tar -c python3-selinux_* python3-semanage_* | base64");
  on("node1", "cd $(mktemp -d); base64 -d | tar -x; dpkg --install *.deb", bindings);
  const port = /^port (\d+)/m.exec(execFileSync("ssh", ["-G", ...login], { encoding: "utf8" }))[1];
  onJudge("umask 077; cat > .ssh/machine", readFileSync(sandbox.privateKey));
  onJudge("cat >> .ssh/known_hosts", `[127.0.0.1]:2222 ${on("node1", "cat /etc/ssh/ssh_host_ed25519_key.pub")}`);
  const args = [
    "-e",
    "ansible_host=127.0.0.1 ansible_port=2222 ansible_ssh_private_key_file=~/.ssh/machine ansible_timeout=120",
  ];
  return { on, args, tunnel: ["-R", `2222:127.0.0.1:${port}`], down: () => sandbox.down() };
}

await withOracle(NODES, async ({ sandbox, on }) => {
  const { quote } = await import("../dist/formats/shell.js");
  let machine;
  try {
    for (const each of cases) {
      if (each.name.startsWith("vm-")) machine ??= await bootMachine((script, input) => on("judge", script, input));
      const target = each.name.startsWith("vm-") ? machine : { on, args: [], tunnel: [] };
      const writes = Object.entries(each.files).map(
        ([path, text]) => `install -D -m 644 /dev/null ${quote(path)}; printf %s ${quote(text)} > ${quote(path)}`,
      );
      on("judge", "sh -e", `rm -rf project; mkdir project; cd project\n${writes.join("\n")}`);
      for (const node of each.nodes) target.on(node, `rm -rf /srv/${each.name}; mkdir /srv/${each.name}`);
      const args = [...each.args, ...target.args].map(quote).join(" ");
      const command = `cd project; CASE_VARIABLE=set LC_ALL=C.UTF-8 ANSIBLE_PIPELINING=1 ansible-playbook -i ${each.inventory} site.yml ${args}`;
      const { status, stdout, stderr } = spawnSync(
        "ssh",
        [...target.tunnel, ...sandbox.sshArguments("judge"), command],
        { encoding: "utf8" },
      );
      const snapshots = each.nodes.map((node, index) => target.on(node, snapshot(each, index === 0)));
      writeFileSync(expectedPath(each.name), describeRun(status === 0, snapshots));
      const faults = (stdout + stderr).split("\n").filter((line) => /ERROR|^fatal|^failed/.test(line));
      console.log(each.name, status === 0 ? "" : `fails:\n${faults.join("\n")}`);
    }
  } finally {
    if (!process.env.KEEP) await machine?.down();
  }
});
