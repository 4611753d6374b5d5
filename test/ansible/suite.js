// What the differential test and the script that records Ansible's results share.
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The hosts that a case's inventory may name in a play. */
export const NODES = ["node1", "node2"];

const INVENTORY = "all:\n  hosts:\n    node1:\n";

export const expectedPath = (name) => fileURLToPath(new URL(`expected/${name}.txt`, import.meta.url));

/**
 * A case is a whole Ansible project in one file, where a line `-- PATH --` starts each file. `args` has more
 * arguments for the command line, and `observe` is a script that prints more of the first host's state. A case whose
 * name starts with `mode-` runs in Ansible mode alone, and so does one with `vm-`, which also needs a virtual machine.
 */
export function readCases() {
  const folder = new URL("cases/", import.meta.url);
  return readdirSync(folder)
    .sort()
    .map((file) => {
      const name = file.replace(".txt", "");
      const [, ...parts] = readFileSync(new URL(file, folder), "utf8").split(/^-- (.+) --\n/m);
      const {
        args = "",
        observe = "",
        ...files
      } = Object.fromEntries(parts.flatMap((part, index) => (index % 2 ? [] : [[part, parts[index + 1]]])));
      if (!Object.keys(files).some((path) => path.startsWith("inventory"))) files["inventory.yml"] = INVENTORY;
      const inventory = Object.keys(files)
        .find((path) => path.startsWith("inventory"))
        .replace(/\/.*/, "");
      const nodes = Object.values(files).some((text) => text.includes("# on both nodes")) ? NODES : NODES.slice(0, 1);
      return { name, files, inventory, nodes, observe, args: ["-e", `d=/srv/${name}`, ...(args.match(/\S+/g) ?? [])] };
    });
}

/** A script that prints the case's files with their modes and owners, and the accounts and services named after it. */
export function snapshot({ name, observe }, first) {
  return `cd /srv/${name}; export LC_ALL=C
    find . -mindepth 1 | sort | while IFS= read -r path; do
      stat -c '%N: %F %a %U:%G, %h link(s)' "$path" | sed '/: directory/s/,.*//; s/, 1 link(s)//'
      [ -L "$path" ] || [ ! -f "$path" ] || { cat -v "$path"; echo '<end>'; } | sed 's/^/  |/'
    done | sed -E 's/\\.[0-9]+\\.[0-9-]{10}@[0-9:]{8}~/.BACKUP/'
    getent passwd | grep ^${name} || true; getent group | grep ^${name} | cut -d : -f 1,4
    for unit in $(ls /etc/systemd/system | grep ^${name}); do echo "$unit" $(systemctl is-active "$unit") $(systemctl is-enabled "$unit"); done
    ${first ? observe : ""}`;
}

export function describeRun(succeeded, snapshots) {
  return `the run ${succeeded ? "succeeds" : "fails"}\n${snapshots.map((text, index) => `== ${NODES[index]}\n${text.trimEnd()}\n`).join("")}`;
}
