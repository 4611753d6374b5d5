import { looksSecret } from "../../secret-names.js";
import { type Setting, splitUnitWords } from "../../unit-file.js";
import type { Definition } from "../definitions.js";
import { migratesFor, spareOf } from "../deploy-section.js";
import { isOlder } from "../keys.js";
import { bareName, isTemplate, QUADLET_TYPES, sectionOf, stemOf, typeOf } from "../names.js";
import { bindMounts, chowns, hostPath } from "../unit-set.js";
import type { LintContext, ReadFile, Remark, Rule } from "./finding.js";
import { dependencies, excludeEachOther, isInstalled, isJob, isPulledIn, isTriggered } from "./relations.js";

type Said = Iterable<Omit<Remark, "code">>;
type EnvFile = ReadFile & { readonly path: string; readonly at: Setting };
type Warning = (definition: Definition, context: LintContext) => Said;

function own({ main, unit }: Definition, key: string): Setting[] {
  return main.quadlet ? unit.find(sectionOf(main.type), key) : [];
}

const namedEnvFiles = new WeakMap<Definition, Pick<EnvFile, "path" | "at">[]>();

/** The env files that a unit names. Each unit is compared with all that come before it, so the result is kept. */
function envPaths(definition: Definition): Pick<EnvFile, "path" | "at">[] {
  const paths =
    namedEnvFiles.get(definition) ??
    [...own(definition, "EnvironmentFile"), ...definition.unit.find("Service", "EnvironmentFile")].flatMap((at) =>
      splitUnitWords(at.value).map((word) => ({ at, path: hostPath(word.replace(/^-/, ""), definition.main) })),
    );
  namedEnvFiles.set(definition, paths);
  return paths;
}

function* envFiles(definition: Definition, { file }: LintContext): Iterable<EnvFile> {
  for (const { path, at } of envPaths(definition)) {
    const found = file(path);
    if (found) yield { ...found, path, at };
  }
}

/** `[[IP:]HOST-PORT:]PORT[/PROTOCOL]`; undefined if Podman chooses the host's port. */
function published(value: string): { address: string; first: number; last: number; protocol: string } | undefined {
  const [, address = "", first, last = first, protocol = "tcp"] =
    /^(?:(\[.*\]|[^:]*):)?(\d+)(?:-(\d+))?:[\d-]+(?:\/(\w+))?$/.exec(value) ?? [];
  return first === undefined
    ? undefined
    : { address: address === "0.0.0.0" ? "" : address, first: Number(first), last: Number(last), protocol };
}

/** The env files that no earlier unit reads, so that each is spoken of once. */
function firstToRead(definition: Definition, context: LintContext): EnvFile[] {
  const earlier = context.companions.slice(0, context.companions.indexOf(definition));
  const own = [...envFiles(definition, context)];
  const seen = own.length === 0 ? [] : earlier.flatMap(envPaths);
  return own.filter(({ path, at }) => !seen.some((each) => each.path === path && each.at.section === at.section));
}

/** The name of a variable that `NAME=value` gives a password. A reference or a path is none. */
function secretName(assignment: string): string | undefined {
  const [, name = "", value = ""] = /^\s*([\w.-]+)=["']?(.*?)["']?\s*$/s.exec(assignment) ?? [];
  return looksSecret(name, value) && !/^(\$\{?\w|\/|%[a-zA-Z](\/|$))|:\$\{?\w+\}?@/.test(value) ? name : undefined;
}

function fileLogging(definition: Definition): Setting[] {
  if (definition.main.home) return [];
  return [
    ...own(definition, "LogDriver"),
    ...own(definition, "PodmanArgs"),
    ...["StandardOutput", "StandardError"].flatMap((key) => definition.unit.find("Service", key)),
  ].filter(({ value }) => /^(file|append|truncate):|(^|--log-driver[= ])(k8s|json)-file\b/.test(value));
}

const WARNINGS: Record<string, Warning> = {
  *"short-image"(definition) {
    const at = own(definition, "Image").at(-1);
    const image = definition.unit.last(sectionOf(definition.main.type), "Image") ?? "";
    if (
      !at ||
      /^(localhost|[^/]*[.:][^/]*)\/|\.(image|build)$|^(sha256:)?[\da-f]{64}$|^(oci|docker)-archive:|^dir:|[$%]/.test(
        image,
      )
    )
      return;
    yield {
      at,
      message: `the image ${image} names no registry`,
      hint: `write it in full, as in docker.io/${image.includes("/") ? "" : "library/"}${image}`,
    };
  },
  *"no-install"(definition, context) {
    const { main, unit } = definition;
    if (!main.quadlet || !["container", "pod", "kube"].includes(main.type) || isTemplate(definition.name)) return;
    const withPod = unit.last("Container", "Pod") !== undefined && unit.flag("Container", "StartWithPod") !== false;
    const onDemand =
      migratesFor(definition).length > 0 || context.all.some((other) => spareOf(other) === definition.name);
    if (isInstalled(definition) || withPod || onDemand || isJob(definition)) return;
    // A pod is pulled in by its containers, which is no help unless one of them is itself installed.
    const others =
      main.type === "pod"
        ? context.all.filter(
            (other) => other.unit.last("Container", "Pod") !== main.name || other.unit.given("Install", "WantedBy"),
          )
        : context.all;
    if (isPulledIn(definition, others)) return;
    yield {
      message: `nothing starts ${main.name} at boot`,
      hint: `add [Install] with WantedBy=${main.home ? "default" : "multi-user"}.target`,
    };
  },
  *"port-on-member"(definition) {
    const pod = definition.unit.last("Container", "Pod");
    for (const at of pod ? own(definition, "PublishPort") : [])
      yield { at, message: "a pod's member cannot publish a port", hint: `move it to ${pod}` };
  },
  *"port-conflict"(definition, { companions }) {
    if (isJob(definition)) return;
    const earlier = companions
      .slice(0, companions.indexOf(definition))
      .filter((each) => own(each, "PublishPort").length > 0 && !isJob(each) && !excludeEachOther(each, definition));
    const named = new Set<Definition>();
    for (const at of own(definition, "PublishPort")) {
      const mine = published(at.value);
      const clashes = ({ value }: Setting): boolean => {
        const theirs = published(value);
        if (
          !mine ||
          !theirs ||
          mine.protocol !== theirs.protocol ||
          mine.first > theirs.last ||
          theirs.first > mine.last
        )
          return false;
        return mine.address === theirs.address || mine.address === "" || theirs.address === "";
      };
      const other = earlier.find((each) => own(each, "PublishPort").some(clashes));
      if (!other || named.has(other)) continue;
      named.add(other);
      yield {
        at,
        message: `${other.main.name} publishes the host's port ${mine?.first} too`,
        hint: "choose another port, or add Conflicts= if only one of the two runs at a time",
      };
    }
  },
  *"wrong-service-name"(definition, { all, quadlets }) {
    for (const { name, at } of dependencies(definition)) {
      if (!name.endsWith(".service") || all.some((each) => bareName(each.name) === name)) continue;
      const meant = QUADLET_TYPES.map((type) => quadlets.get(`${stemOf(name)}.${type}`)).find(Boolean);
      if (meant) yield { at, message: `the service of ${meant.main.name} is ${bareName(meant.name)}, not ${name}` };
    }
  },
  *"untranslated-dependency"(definition, { version, quadlets }) {
    if (definition.main.quadlet && !isOlder(version, "5.5")) return;
    for (const { name, at } of dependencies(definition)) {
      if (!QUADLET_TYPES.includes(typeOf(name))) continue;
      const service = bareName(quadlets.get(name)?.name ?? `${stemOf(name)}.service`);
      yield {
        at,
        message: `${definition.main.quadlet ? `Podman ${version}` : "systemd"} does not take ${name} for its service, so this line does nothing`,
        hint: `write ${service}`,
      };
    }
  },
  *"condition-in-service"({ unit }) {
    for (const at of unit.settings.filter(
      ({ section, key }) => section === "Service" && /^(Condition|Assert)[A-Z]/.test(key),
    )) {
      yield { at, message: `systemd ignores ${at.key} under [Service]`, hint: "move it to [Unit]" };
    }
  },
  *"literal-password"(definition) {
    for (const at of [...own(definition, "Environment"), ...definition.unit.find("Service", "Environment")]) {
      for (const word of splitUnitWords(at.value)) {
        const name = secretName(word);
        if (name)
          yield {
            at,
            message: `every user of the host can read ${name} here`,
            hint: "use EnvironmentFile= or Secret=",
          };
      }
    }
  },
  *"open-env-file"(definition, context) {
    for (const { path, at, text, secret, mode = 0 } of firstToRead(definition, context)) {
      if (mode & 0o004 && (secret || text.split("\n").some(secretName)))
        yield { at, message: `every user can read ${path}, which holds a secret`, hint: "give it the mode 0600" };
    }
  },
  *"quoted-env"(definition, context) {
    for (const { path, at, text } of firstToRead(definition, context)) {
      const name = at.section === "Service" ? undefined : /^\s*([\w.-]+)=(["']).*\2\s*$/m.exec(text)?.[1];
      if (name)
        yield {
          at,
          message: `Podman keeps the quotes around ${name} in ${path}`,
          hint: "its env files have no quoting; take them away",
        };
    }
  },
  *"shared-private-label"(definition, { companions }) {
    // The containers of one pod have one label, as have those that are given one level.
    const labelOf = ({ unit }: Definition): string | undefined =>
      unit.last("Container", "SecurityLabelLevel") ?? unit.last("Container", "Pod");
    // A job that runs before the service has started, or by hand, takes the label from nobody.
    const staysUp = (each: Definition): boolean => !isJob(each) || isTriggered(each, companions);
    const confined = (each: Definition): boolean => !each.unit.flag("Container", "SecurityLabelDisable");
    const isPrivate = ({ options }: { options: string[] }): boolean => options.includes("Z");
    const mine = bindMounts(definition).filter(isPrivate);
    if (mine.length === 0 || !staysUp(definition) || !confined(definition)) return;
    const others = companions.filter(
      (each) =>
        each !== definition &&
        staysUp(each) &&
        confined(each) &&
        !excludeEachOther(each, definition) &&
        (labelOf(each) === undefined || labelOf(each) !== labelOf(definition)),
    );
    for (const { source, at } of mine) {
      const sharing = others.flatMap((each) =>
        bindMounts(each)
          .filter((mount) => mount.source === source)
          .map((mount) => ({ ...mount, each })),
      );
      const said = sharing.some(
        (mount) => isPrivate(mount) && companions.indexOf(mount.each) < companions.indexOf(definition),
      );
      if (sharing[0] && !said)
        yield {
          at,
          message: `:Z labels ${at.value.split(":")[0]} for this container alone, and ${sharing[0].each.main.name} mounts it too`,
          hint: "use :z in each of them",
        };
    }
  },
  *"user-target"({ main, unit }) {
    for (const at of main.home ? ["WantedBy", "RequiredBy"].flatMap((key) => unit.find("Install", key)) : []) {
      const targets = splitUnitWords(at.value);
      if (targets.includes("multi-user.target") && !targets.includes("default.target")) {
        yield { at, message: "a user's manager has no multi-user.target", hint: "use default.target" };
      }
    }
  },
  *"rootless-group-add"(definition) {
    for (const at of definition.main.home ? [...own(definition, "GroupAdd"), ...own(definition, "PodmanArgs")] : []) {
      if ((at.key === "GroupAdd" ? /^[\d(]/ : /--group-add[= ][\d(]/).test(at.value)) {
        yield {
          at,
          message: "a rootless container's groups are remapped, so this GID is not the host's",
          hint: "run it rootful, or use keep-groups",
        };
      }
    }
  },
  *"chown-conflict"(definition, { owners }) {
    const asId = (user: string): string => (user === "root" ? "0" : user);
    const user = asId(definition.unit.last("Container", "User")?.split(":")[0] ?? "root");
    for (const { source, at } of bindMounts(definition).filter(({ options }) => chowns(options))) {
      const clash = owners.find(({ path, owner }) => `${path}/`.startsWith(`${source}/`) && asId(owner) !== user);
      if (!clash) continue;
      yield {
        at,
        message: `:U gives ${source} to the container's user at each start, but a task gives ${clash.path} the owner ${clash.owner}`,
        hint: "tsdeploy leaves the owners there to Podman; remove either :U or the task's owner",
      };
    }
  },
  *"apparmor-signals"(definition, { seemsRootless }) {
    const { main, unit } = definition;
    const options = unit.words("Container", "PodmanArgs").join(" ");
    // A rootless or privileged container gets no AppArmor profile.
    if (
      main.home ||
      seemsRootless ||
      unit.last("Container", "AppArmor") === "unconfined" ||
      /apparmor[=:]unconfined|--privileged(?!=false)/.test(options)
    )
      return;
    const at = unit.flag("Container", "NoNewPrivileges")
      ? unit.given("Container", "NoNewPrivileges")
      : own(definition, "PodmanArgs").find(({ value }) => /no-new-privileges(?![=:]false)/.test(value));
    if (!at) return;
    yield {
      at,
      message:
        "under AppArmor, as on Debian 13 and Ubuntu, this keeps the container from signalling its own processes, and so from stopping cleanly",
      hint: `leave it out on such hosts, as with NoNewPrivileges={{ne ansible_apparmor.status "enabled"}}`,
    };
  },
  *"file-logging"(definition, { all, companions, seemsRootless }) {
    if (seemsRootless) return;
    // In a collection, the units of one app make this choice together.
    const earlier = companions === all ? [] : companions.slice(0, companions.indexOf(definition));
    const settings = fileLogging(definition);
    for (const at of settings.length > 0 && earlier.flatMap(fileLogging).length === 0 ? settings : []) {
      yield {
        at,
        message: "this logs to a file, so the journal and tsdeploy's errors will not show the service's output",
        hint: "log to journald",
      };
    }
  },
};

export const WARNING_CODES: readonly string[] = Object.keys(WARNINGS);

export const WARNING_RULES: readonly Rule[] = Object.entries(WARNINGS).map(
  ([code, rule]) =>
    (definition, context) =>
      [...rule(definition, context)].map((said) => ({ ...said, code })),
);
