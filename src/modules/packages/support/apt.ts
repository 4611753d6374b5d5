import { lines, type Part, type Script, sh } from "../../../formats/shell.js";
import type { Query } from "../../../host/probe.js";
import { defineProbe, MANY, succeeded } from "../../../host/probe.js";
import { listsAge, namedIn, type PackageArgs, type PackageManager, type Status, withFile } from "./package-manager.js";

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

const APT = sh`DEBIAN_FRONTEND=noninteractive apt-get --quiet --yes -o DPkg::Lock::Timeout=300 -o APT::Cmd::Pattern-Only=true \
  -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold`;
// apt leaves the folder's time alone when nothing was new.
const UPDATE = sh`${APT} update; touch /var/lib/apt/lists`;

/** Left to itself, apt only warns of a repository that it cannot reach. */
export const STRICT_UPDATE: Script = sh`${APT} -o APT::Update::Error-Mode=any update; touch /var/lib/apt/lists`;

function options({ install_recommends, default_release }: PackageArgs): Part {
  return [
    install_recommends !== undefined && ["-o", `APT::Install-Recommends=${install_recommends}`],
    default_release !== undefined && `--target-release=${default_release}`,
  ];
}

/** The key is the release that the task prefers, a space and the name. */
const outdated = defineProbe<boolean>({
  name: "package upgrades",
  batch: MANY,
  partition: (key) => key.split(" ")[0] ?? "",
  script(keys) {
    const release = keys[0]?.split(" ")[0];
    return sh`apt-cache policy -o APT::Cmd::Pattern-Only=true ${options({ default_release: release || undefined })} -- ${keys.map((key) => key.split(" ")[1])}`;
  },
  parse(reply, keys) {
    const rows = [
      ...succeeded(reply, "package upgrades").matchAll(/^([^\s:]+)\S*:\n +Installed: (.*)\n +Candidate: (.*)/gm),
    ];
    return keys.map((key) =>
      rows.some(([, its, have, best]) => its === key.replace(/^\S* |:.*/g, "") && have !== best && best !== "(none)"),
    );
  },
});

export function aptNeeds({ name, cache_valid_time }: PackageArgs): Query[] {
  return [...namedIn({ name }).map((each) => statusOf(each)), ...(cache_valid_time ? [listsAge()] : [])];
}

export const apt: PackageManager = {
  name: "apt",
  statusOf,
  outdated: (name, { default_release = "" }) => outdated(`${default_release} ${name}`),
  refresh: ({ update_cache, cache_valid_time }, host) =>
    (cache_valid_time ? host.see(listsAge()) >= cache_valid_time : update_cache) ? UPDATE : undefined,
  install(names, args, refreshed) {
    const install = sh`install --no-remove ${options(args)} -- ${names}`;
    // A host that has never fetched its lists knows of no package at all.
    return lines(
      !refreshed && sh`${APT} --simulate ${install} > /dev/null 2>&1 || { ${UPDATE}; }`,
      sh`${APT} ${install}`,
    );
  },
  remove: (names, { purge }) => sh`${APT} ${purge ? "purge" : "remove"} -- ${names}`,
  inventory: sh`dpkg-query --show`,
  sweep(kind, args) {
    const { upgrade, purge } = args;
    const verb =
      kind === "autoremove"
        ? ["autoremove", purge === true && "--purge"]
        : upgrade === "dist" || upgrade === "full"
          ? "dist-upgrade"
          : ["upgrade", "--with-new-pkgs"];
    return {
      list: sh`said=$(${APT} --simulate ${verb} ${options(args)}); printf '%s\n' "$said" | sed -nE 's/^(Inst|Remv|Purg) ([^ ]+).*/\2/p'`,
      run: sh`${APT} ${verb} ${options(args)}`,
    };
  },
  file: (location, args) => ({
    list: withFile(
      location,
      "deb",
      sh`name=$(dpkg-deb --field "$file" Package); version=$(dpkg-deb --field "$file" Version)
      has=$(dpkg-query --show --showformat='\${db:Status-Status} \${Version}' -- "$name" 2> /dev/null) || has=
      [ "\${has%% *}" = installed ] && dpkg --compare-versions "\${has#* }" ge "$version" || echo "$name"`,
    ),
    run: withFile(location, "deb", sh`${APT} install --no-remove ${options(args)} "$file"`),
  }),
};
