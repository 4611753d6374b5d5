import { lines, sh } from "../../../formats/shell.js";
import type { Query } from "../../../host/probe.js";
import { defineProbe, MANY, succeeded } from "../../../host/probe.js";
import { commaList } from "../../support/arguments.js";
import type { PackageArgs, PackageManager, Status } from "./package-manager.js";

/** A key is `name`, `name:architecture` or `name=version`, where the version may end in `*`. */
const statusOf = defineProbe<Status>({
  name: "packages",
  batch: Number.POSITIVE_INFINITY,
  script: () =>
    sh`dpkg-query --show --showformat='\${db:Status-Status}\t\${Package}\t\${Architecture}\t\${Version}\t\${Provides}\n'`,
  parse(reply, keys) {
    if (reply.status === 127) return keys.map(() => null);
    const rows = succeeded(reply, "packages")
      .split("\n")
      .map((line) => line.split("\t"));
    const installed = rows.filter(([status = ""]) => status === "installed" || status.startsWith("triggers-"));
    const provided = new Set(installed.flatMap((row) => (row[4] ?? "").split(", ").map((each) => each.split(" ")[0])));
    return keys.map((key) => {
      const [, name, architecture, version = "*"] = /^([^:=]+)(?::([^=]+))?(?:=(.+))?$/.exec(key) ?? [];
      const fits = ([, its, arch, have = ""]: string[]): boolean =>
        its === name &&
        (architecture ?? arch) === arch &&
        (version.endsWith("*") ? have.startsWith(version.slice(0, -1)) : have === version);
      if (installed.some(fits)) return "installed";
      if (provided.has(key)) return "provided";
      return rows.some((row) => row[0] === "config-files" && fits(row)) ? "config-files" : "absent";
    });
  },
});

/** Seconds since the package lists were last refreshed. */
const listsAge = defineProbe<number>({
  name: "the age of the package lists",
  batch: 1,
  script: () => sh`echo $(( $(date +%s) - $(stat -c %Y /var/lib/apt/lists 2> /dev/null || echo 0) ))`,
  parse: ({ stdout }) => [Number(stdout)],
});

const APT = sh`DEBIAN_FRONTEND=noninteractive apt-get --quiet --yes -o DPkg::Lock::Timeout=300 -o APT::Cmd::Pattern-Only=true \
  -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold`;
// apt leaves the folder's time alone when nothing was new.
const UPDATE = sh`${APT} update; touch /var/lib/apt/lists`;

const outdated = defineProbe<boolean>({
  name: "package upgrades",
  batch: MANY,
  script: (names) => sh`apt-cache policy -o APT::Cmd::Pattern-Only=true -- ${names}`,
  parse(reply, names) {
    const rows = [
      ...succeeded(reply, "package upgrades").matchAll(/^([^\s:]+)\S*:\n +Installed: (.*)\n +Candidate: (.*)/gm),
    ];
    return names.map((name) =>
      rows.some(([, its, have, best]) => its === name.replace(/:.*/, "") && have !== best && best !== "(none)"),
    );
  },
});

export function aptNeeds({ name, cache_valid_time }: PackageArgs): Query[] {
  return [...commaList(name).map((each) => statusOf(each)), ...(cache_valid_time ? [listsAge()] : [])];
}

export const apt: PackageManager = {
  name: "apt",
  statusOf,
  outdated: (name) => outdated(name),
  refresh: ({ update_cache, cache_valid_time }, host) =>
    (cache_valid_time ? host.see(listsAge()) >= cache_valid_time : update_cache) ? UPDATE : undefined,
  install(names, { install_recommends }, refreshed) {
    const recommends = install_recommends !== undefined && ["-o", `APT::Install-Recommends=${install_recommends}`];
    const install = sh`install --no-remove ${recommends} -- ${names}`;
    // A host that has never fetched its lists knows of no package at all.
    return lines(
      !refreshed && sh`${APT} --simulate ${install} > /dev/null 2>&1 || { ${UPDATE}; }`,
      sh`${APT} ${install}`,
    );
  },
  remove: (names, { purge }) => sh`${APT} ${purge ? "purge" : "remove"} -- ${names}`,
  inventory: sh`dpkg-query --show`,
};
