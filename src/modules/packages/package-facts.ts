import { UNKNOWN, type ValueMap } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { defineProbe, succeeded } from "../../host/probe.js";
import type { Module } from "../module.js";
import { apt } from "./support/apt.js";
import { dnfManager, managerName } from "./support/rpm.js";

interface Args {
  readonly manager?: readonly string[];
}

/** The key is "apt" or "rpm". */
const installed = defineProbe<ValueMap>({
  name: "the installed packages",
  batch: 1,
  script: ([source]) =>
    source === "rpm"
      ? sh`rpm --query --all --queryformat 'installed\t%{NAME}\t%{VERSION}\t%{ARCH}\t%{RELEASE}\t%{EPOCH}\n'`
      : sh`dpkg-query --show --showformat='\${db:Status-Status}\t\${Package}\t\${Version}\t\${Architecture}\t\${Section}\n'`,
  parse(reply, [source = ""]) {
    const packages = new Map<string, ValueMap[]>();
    for (const line of succeeded(reply, "the installed packages").split("\n")) {
      const [status = "", name = "", version = "", arch = "", third = "", epoch] = line.split("\t");
      const more: ValueMap =
        source === "rpm"
          ? { arch: arch === "(none)" ? null : arch, release: third, epoch: epoch === "(none)" ? null : Number(epoch) }
          : { arch, category: third };
      if (/^(installed|triggers-)/.test(status))
        packages.set(name, [...(packages.get(name) ?? []), { name, version, source, ...more }]);
    }
    return [Object.fromEntries(packages)];
  },
});

export const packageFacts: Module<Args> = {
  names: ["package_facts"],
  collection: "ansible.builtin",
  definesHostFacts: true,
  defines: () => ["packages"],
  needs: () => [managerName()],
  plan({ manager: [chosen = "auto"] = [] }, host) {
    const found = chosen === "auto" ? host.see(managerName()).pkg_mgr : chosen;
    const changing = [apt, dnfManager].some((manager) => host.predicted(manager.statusOf(""), true));
    const facts = { packages: changing ? UNKNOWN : host.see(installed(found === "apt" ? "apt" : "rpm")) };
    return { facts, hostFacts: facts, result: { ansible_facts: facts } };
  },
};
