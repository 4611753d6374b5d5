import { Problem } from "../common/diagnostic.js";
import { lines, sh } from "../formats/shell.js";
import { defineProbe, predict, succeeded } from "../host/probe.js";
import type { HostContext, Module, Plan } from "./module.js";
import { readBack } from "./support/read-back.js";

interface Args {
  readonly name?: readonly string[];
  readonly state?: "present" | "absent";
  readonly update_cache?: boolean;
  readonly cache_valid_time?: number;
  readonly install_recommends?: boolean;
  readonly purge?: boolean;
}

/** "provided" is a virtual package that an installed one stands for. Null is a host with no dpkg. */
type Status = "installed" | "provided" | "config-files" | "absent" | null;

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

export const packages: Module<Args> = {
  names: ["package", "apt"],
  collection: "ansible.builtin",
  needs: ({ name = [], cache_valid_time }) => [
    ...name.map((each) => statusOf(each)),
    ...(cache_valid_time ? [listsAge()] : []),
  ],
  *plan(args, host) {
    if (args.name !== undefined) return yield* readBack((each) => converge(args, each), host);
    if (!args.update_cache && !args.cache_valid_time)
      throw new Problem("arguments", "give the name of a package, or update_cache");
    if (wantsUpdate(args, host)) yield { action: "update", kind: "package lists", id: "apt", run: UPDATE, quiet: true };
    return {};
  },
};

function wantsUpdate({ update_cache, cache_valid_time }: Args, host: HostContext): boolean {
  return cache_valid_time ? host.see(listsAge()) >= cache_valid_time : update_cache === true;
}

function* converge(args: Args, host: HostContext): Plan {
  const { name = [], state = "present", purge = false, install_recommends } = args;
  const due: readonly Status[] =
    state === "present" ? ["absent", "config-files"] : purge ? ["installed", "config-files"] : ["installed"];
  if (name.some((each) => host.see(statusOf(each)) === null)) {
    throw new Problem("unsupported", "this host has no dpkg, and only apt is supported for packages");
  }
  const names = [...new Set(name)].filter((each) => due.includes(host.see(statusOf(each))));
  if (names.length === 0) return {};
  const recommends = install_recommends !== undefined && ["-o", `APT::Install-Recommends=${install_recommends}`];
  const install = sh`install --no-remove ${recommends} -- ${names}`;
  // A host that has never fetched its lists knows of no package at all.
  const refresh = wantsUpdate(args, host)
    ? UPDATE
    : sh`${APT} --simulate ${install} > /dev/null 2>&1 || { ${UPDATE}; }`;
  yield {
    action: state === "present" ? "create" : "delete",
    kind: "package",
    id: names.join(" "),
    run:
      state === "present"
        ? lines(refresh, sh`${APT} ${install}`)
        : sh`${APT} ${purge ? "purge" : "remove"} -- ${names}`,
    predicts: names.map((each) => predict(statusOf(each), state === "present" ? "installed" : "absent")),
    opaque: true,
  };
  return {};
}
