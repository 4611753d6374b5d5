// Runs the differential suite's cases with Debian's Ansible, and writes what it leaves to test/ansible/expected.
// Arguments choose cases by name.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { describeRun, expectedPath, NODES, readCases, snapshot } from "../test/ansible/suite.js";
import { withOracle } from "./oracle.js";

await withOracle(NODES, async ({ sandbox, on }) => {
  const { quote } = await import("../dist/formats/shell.js");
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
});
