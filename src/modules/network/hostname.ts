import type { Script } from "../../formats/shell.js";
import { sh } from "../../formats/shell.js";
import { defineProbe, predict, succeeded } from "../../host/probe.js";
import type { Module } from "../module.js";
import { differences } from "../support/differences.js";

interface Args {
  readonly name: string;
}

/** The running name, and the one for the next boot. */
const namesOf = defineProbe<readonly string[]>({
  name: "the host's names",
  batch: 1,
  script: () => sh`uname -n; [ ! -e /etc/hostname ] || cat /etc/hostname`,
  parse: (reply) => [succeeded(reply, "the host's names").match(/^[^#\s]\S*/gm) ?? []],
});

function set(running: string, kept: string): Script {
  return sh`hostnamectl set-hostname --transient -- ${running}; hostnamectl set-hostname --static -- ${kept}`;
}

export const hostname: Module<Args> = {
  names: ["hostname"],
  collection: "ansible.builtin",
  defines: () => ["ansible_hostname", "ansible_nodename"],
  needs: () => [namesOf()],
  firstBoot({ name }, image) {
    image.addFile({ path: "/etc/hostname", content: `${name}\n` });
    return { name };
  },
  *plan({ name }, host) {
    const [running = "", kept = ""] = host.see(namesOf());
    if (running !== name || kept !== name) {
      yield {
        action: "update",
        kind: "hostname",
        id: name,
        diff: { attributes: differences({ running, static: kept }, { running: name, static: name }) },
        run: set(name, name),
        undo: { restore: set(running, kept) },
        predicts: [predict(namesOf(), [name, name])],
      };
    }
    return { result: { name }, facts: { ansible_hostname: name.replace(/\..*/, ""), ansible_nodename: name } };
  },
};
