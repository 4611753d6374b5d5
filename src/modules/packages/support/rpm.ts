import type { ValueMap } from "../../../common/value.js";
import { lines, sh } from "../../../formats/shell.js";
import type { Query } from "../../../host/probe.js";
import { defineProbe, MANY, succeeded } from "../../../host/probe.js";
import { factQuery } from "../../../host/probes/facts.js";
import type { HostContext, Outcome } from "../../module.js";
import { commaList } from "../../support/arguments.js";
import { BeyondUs } from "../../support/beyond-us.js";
import { isRemoval, namedIn, type PackageArgs, type PackageManager, type Status, withFile } from "./package-manager.js";

/** A key is a name, a name with its version, or something that a package provides. */
const statusOf = defineProbe<Status>({
  name: "rpm packages",
  batch: MANY,
  script: (names) => sh`command -v rpm > /dev/null || exit 127
    for name in ${names}; do
      if rpm --quiet --query -- "$name"; then echo installed
      elif rpm --quiet --query --whatprovides -- "$name"; then echo provided
      else echo absent; fi
    done`,
  parse: (reply, names) =>
    reply.status === 127 ? names.map(() => null) : (succeeded(reply, "rpm packages").split("\n") as Status[]),
});

function options({ enablerepo, disablerepo, disable_gpg_check, install_recommends }: PackageArgs): string[] {
  return [
    ...commaList(disablerepo).map((repo) => `--disablerepo=${repo}`),
    ...commaList(enablerepo).map((repo) => `--enablerepo=${repo}`),
    ...(disable_gpg_check ? ["--nogpgcheck"] : []),
    ...(install_recommends === undefined ? [] : [`--setopt=install_weak_deps=${install_recommends}`]),
  ];
}

/** The key is JSON: dnf's options, and the name. dnf exits with 100 if there is an upgrade, and with 1 if it has no cache to tell by. */
const outdated = defineProbe<boolean>({
  name: "rpm upgrades",
  batch: 1,
  script: ([key = "[]"]) => sh`dnf --quiet --cacheonly check-update ${JSON.parse(key) as string[]}`,
  parse: ({ status }) => [status !== 0],
});

// No name starts with a dash, and dnf 5 takes no "--".
export const dnfManager: PackageManager = {
  name: "dnf",
  statusOf,
  outdated: (name, args) => outdated(JSON.stringify([...options(args), name])),
  // dnf refreshes expired lists by itself, which only running it can bring about.
  refresh: (args) =>
    args.update_cache || args.state === "latest"
      ? sh`dnf --assumeyes makecache ${args.update_cache === true && "--refresh"} ${options(args)}`
      : undefined,
  install: (names, args) =>
    lines(
      sh`dnf --assumeyes install ${options(args)} ${names}`,
      args.state === "latest" && sh`dnf --assumeyes upgrade ${options(args)} ${names}`,
    ),
  remove: (names, args) =>
    sh`dnf --assumeyes remove --setopt=clean_requirements_on_remove=false ${options(args)} ${names}`,
  inventory: sh`rpm --query --all | sort`,
  sweep: (kind, args) => ({
    list: sh`dnf --quiet repoquery ${kind === "upgrade" ? "--upgrades" : "--unneeded"} --queryformat '%{name}\n' ${options(args)}`,
    run: sh`dnf --assumeyes ${kind} ${options(args)}`,
  }),
  file: (location, args) => ({
    list: withFile(
      location,
      "rpm",
      sh`format='%{EPOCHNUM}:%{VERSION}-%{RELEASE}\n'
      name=$(rpm --query --nosignature --queryformat '%{NAME}' --package "$file"); version=$(rpm --query --nosignature --queryformat "$format" --package "$file")
      has=$(rpm --query --queryformat "$format" -- "$name") || has=
      [ -n "$has" ] && [ "$(printf '%s\n' "$has" "$version" | sort -V | head -n 1)" = "$version" ] || echo "$name"`,
    ),
    run: withFile(
      location,
      "rpm",
      sh`dnf --assumeyes install ${args.disable_gpg_check !== true && "--setopt=localpkg_gpgcheck=1"} ${options(args)} "$file"`,
    ),
  }),
  group(name, args) {
    const removing = isRemoval(args);
    return {
      // dnf 4 prints "Name (id)", and dnf 5 a table with both.
      list: sh`said=$(dnf --quiet group list $(dnf --version | grep -q dnf5 && echo --installed --hidden || echo installed hidden ids) ${options(args)})
        if printf '%s\n' "$said" | sed -E 's/ +yes$//; s/ \(([^()]*)\)$/\n\1/; s/^([^ ]+) +/\1\n/' | sed -E 's/^ +| +$//g' | grep -qixF -- ${name.slice(1)}
        then ${removing ? sh`printf '%s\n' ${name}` : sh`:`}; else ${removing ? sh`:` : sh`printf '%s\n' ${name}`}; fi`,
      run: sh`dnf --assumeyes ${removing ? "remove" : "install"} ${options(args)} ${name}`,
    };
  },
};

/** On an rpm-ostree host the packages are part of a read-only image, so they can only be checked. */
export function checkImage(args: PackageArgs, host: HostContext): Outcome {
  const [names, removing] = [commaList(args.name), isRemoval(args)];
  if (names.length > namedIn(args).length || args.autoremove)
    throw new BeyondUs("unsupported", "this is an rpm-ostree host, whose packages come with its image", {
      hint: "name each package that it needs, and upgrade it with rpm-ostree",
    });
  host.ask(...names.map((each) => statusOf(each)));
  const wrong = names.filter((each) =>
    removing ? host.see(statusOf(each)) === "installed" : host.see(statusOf(each)) === "absent",
  );
  if (wrong.length === 0) return {};
  const command = `rpm-ostree ${removing ? "override remove" : "install"} ${wrong.join(" ")}`;
  host.missing(
    `this is an rpm-ostree host, whose packages come with its image, and that ${removing ? "has" : "lacks"} ${wrong.join(", ")}`,
    `${removing ? "" : "run it in a container, or "}run "${command}" and reboot`,
  );
  return {};
}

export function managerName(): Query<ValueMap> {
  return factQuery("pkg_mgr", () => undefined);
}
