import { suggest } from "../../../common/nearest.js";
import type { Definition } from "../definitions.js";
import { isOlder, keysOf, LATEST_VERSION } from "../keys.js";
import { QUADLET_TYPES, sectionOf, typeOf } from "../names.js";
import { mountSource, references } from "../unit-set.js";
import type { LintContext, Remark, Rule } from "./finding.js";
import { dependencies } from "./relations.js";

// These are the cases in which Podman's generator drops a unit, and no others.

const invalid = (message: string, at?: Remark["at"], hint?: string): Remark => ({
  code: "invalid-unit",
  message,
  at,
  hint,
});

function nearest(key: string, known: Iterable<string>): string {
  const hint = suggest(key, known);
  return hint?.startsWith("did you mean")
    ? hint
    : `if it came after Podman ${LATEST_VERSION}, add the comment "# tsdeploy: ignore unknown-key"`;
}

export function* unknownKeys({ main, unit }: Definition, { version }: LintContext): Iterable<Remark> {
  for (const at of unit.settings.filter(({ section }) => section === sectionOf(main.type) || section === "Quadlet")) {
    const known = keysOf(at.section);
    const since = known.get(at.key);
    if (since === undefined) {
      const systemd = /^(Restart|Exec(Start|Stop|Reload)|Timeout\w+Sec)/.test(at.key)
        ? "it belongs under [Service]"
        : undefined;
      yield {
        code: "unknown-key",
        message: `[${at.section}] has no key ${at.key}`,
        hint: systemd ?? nearest(at.key, known.keys()),
        at,
      };
    } else if (isOlder(version, since)) {
      yield {
        code: "key-too-new",
        message: `${at.key} needs Podman ${since}, and this is ${version}`,
        hint: "PodmanArgs= may do the same",
        at,
      };
    }
  }
}

function* missingUnits(definition: Definition, { quadlets }: LintContext): Iterable<Remark> {
  const section = sectionOf(definition.main.type);
  for (const { key, target } of references(definition)) {
    const at = definition.unit.find(section, key).findLast(({ value }) => value.includes(target));
    const other = quadlets.get(target);
    if (!other)
      yield {
        code: "missing-unit",
        message: `there is no Quadlet ${target}`,
        hint: suggest(target, quadlets.keys()),
        at,
      };
    if (key !== "Network" || other?.main.type !== "container") continue;
    if (at?.value.includes(":")) yield invalid("joining another container's network takes no options", at);
    const name = other.unit.last("Container", "ContainerName") ?? (target.includes("@") ? "%i" : "");
    if (name.replaceAll("%N", "").includes("%"))
      yield invalid(`${target} has no fixed container name, so its network cannot be joined`, at);
  }
}

function* missingDependencies(definition: Definition, { quadlets }: LintContext): Iterable<Remark> {
  for (const { name, at } of dependencies(definition)) {
    if (!QUADLET_TYPES.includes(typeOf(name)) || quadlets.has(name)) continue;
    yield {
      code: "missing-unit",
      message: `there is no Quadlet ${name}`,
      hint: suggest(name, quadlets.keys()),
      at,
      since: "5.5",
    };
  }
}

function* serviceSettings({ main, unit }: Definition): Iterable<Remark> {
  if (main.type !== "container" && main.type !== "kube") return;
  for (const [key, allowed] of [
    ["KillMode", ["mixed", "control-group"]],
    ["Type", ["notify", "oneshot"]],
  ] as const) {
    const at = unit.given("Service", key);
    if (at && !allowed.some((each) => each === unit.last("Service", key)))
      yield invalid(`${key} must be ${allowed.join(" or ")}`, at);
  }
}

function* idMappings({ main, unit }: Definition): Iterable<Remark> {
  if (!["container", "kube", "pod"].includes(main.type)) return;
  const section = sectionOf(main.type);
  const old = ["RemapUsers", "RemapUid", "RemapGid"].map((key) => unit.given(section, key)).find(Boolean);
  if (!old) return;
  const mode = unit.given(section, "RemapUsers")?.value ?? "";
  const most = Math.max(...["RemapUid", "RemapGid"].map((key) => unit.words(section, key).length));
  if (["UserNS", "UIDMap", "GIDMap", "SubUIDMap", "SubGIDMap"].some((key) => unit.last(section, key) !== undefined)) {
    yield invalid("the old Remap keys cannot be mixed with UserNS or the maps", old);
  } else if (
    mode === "" ? most > 0 : !["auto", "keep-id", ...(main.type === "kube" ? [] : ["manual"])].includes(mode)
  ) {
    yield invalid(mode === "" ? "RemapUid and RemapGid need RemapUsers" : `RemapUsers cannot be ${mode} here`, old);
  } else if (mode === "keep-id" && most > 1) {
    yield invalid("RemapUsers=keep-id takes one UID and one GID", old);
  }
}

function required({ main, unit }: Definition, key: string): Remark[] {
  const section = sectionOf(main.type);
  return unit.last(section, key) === undefined
    ? [{ code: key === "Image" ? "no-image" : "invalid-unit", message: `[${section}] needs ${key}=` }]
    : [];
}

const BY_TYPE: Record<string, Rule> = {
  *container(definition, { version }) {
    const { unit } = definition;
    const [has, at] = [
      (key: string) => unit.last("Container", key) !== undefined,
      (key: string) => unit.given("Container", key),
    ];
    if (!has("Rootfs")) yield* required(definition, "Image");
    else if (has("Image")) yield invalid("Image and Rootfs cannot both be given", at("Rootfs"));
    if (has("Group") && !has("User")) yield invalid("Group needs User", at("Group"));
    if (has("ReloadCmd") && has("ReloadSignal"))
      yield invalid("ReloadCmd and ReloadSignal cannot both be given", at("ReloadSignal"));
    if (has("Pod") && !unit.last("Container", "Pod")?.endsWith(".pod"))
      yield invalid("Pod must name a .pod file", at("Pod"));
    for (const port of unit.find("Container", "ExposeHostPort")) {
      if (!/\d+(-\d+)?(\/udp|\/tcp)?$/.test(port.value))
        yield invalid(`${port.value} is no port or range of ports`, port);
    }
    for (const mount of unit.words("Container", "Mount")) {
      const type = /(?:^|,)type=([^,=]*)(?:,|$)/.exec(mount)?.[1];
      if (type === undefined) yield invalid("a Mount needs type=", at("Mount"));
      else if (mountSource(mount) || (type === "volume" && !isOlder(version, "6.0"))) continue;
      else if (["volume", "bind", "glob", "image", "artifact"].includes(type))
        yield {
          ...invalid(`a Mount of type ${type} needs source=`, at("Mount")),
          since: type === "artifact" ? "5.7" : undefined,
        };
    }
  },
  *network({ unit }) {
    for (const key of ["Gateway", "IPRange"]) {
      const extra = unit.find("Network", key)[unit.all("Network", "Subnet").length];
      if (extra) yield invalid(`each ${key} needs a Subnet`, extra);
    }
  },
  *volume({ unit }, { version }) {
    if (unit.last("Volume", "Driver") === "image") {
      if (!unit.given("Volume", "Image"))
        yield { code: "no-image", message: "Driver=image needs Image=", at: unit.given("Volume", "Driver") };
    } else if (unit.last("Volume", "Device") === undefined) {
      for (const key of (isOlder(version, "6.0") ? ["Type", "Options"] : ["Type"]).filter((each) =>
        unit.last("Volume", each),
      ))
        yield invalid(`${key} needs Device`, unit.given("Volume", key));
    }
  },
  *kube(definition) {
    yield* required(definition, "Yaml");
    const at = definition.unit.given("Kube", "SetWorkingDirectory");
    if (!/^(yaml|unit|)$/i.test(at?.value ?? "")) yield invalid("SetWorkingDirectory must be yaml or unit", at);
    if (/^yaml$/i.test(at?.value ?? "") && definition.unit.words("Kube", "Yaml").length > 1)
      yield { ...invalid("SetWorkingDirectory=yaml needs a single Yaml", at), since: "5.7" };
  },
  image: (definition) => required(definition, "Image"),
  artifact: (definition) => required(definition, "Artifact"),
  *build(definition, { version }) {
    const { unit } = definition;
    yield* required(definition, "ImageTag");
    const [context = "", file = ""] = ["SetWorkingDirectory", "File"].map((key) => unit.last("Build", key));
    const at = unit.given("Build", "SetWorkingDirectory");
    const hasContext = context !== "" || unit.last("Service", "WorkingDirectory") !== undefined;
    if (/^yaml$/i.test(context)) yield invalid("SetWorkingDirectory=yaml is for .kube files", at);
    else if (/^file$/i.test(context) && !unit.given("Build", "File"))
      yield invalid("SetWorkingDirectory=file needs File", at);
    else if (!hasContext && file === "") yield invalid("[Build] needs File= or SetWorkingDirectory=");
    else if (/^%[^%]/.test(file) && !isOlder(version, "5.7")) return;
    else if (!hasContext && !/^(\/|(https?|git):\/\/|github\.com\/)/.test(file))
      yield invalid("a relative File needs SetWorkingDirectory", unit.given("Build", "File"));
  },
};

function* byType(definition: Definition, context: LintContext): Iterable<Remark> {
  const { type } = definition.main;
  const versions = [...keysOf(sectionOf(type)).values()];
  const since = versions.reduce((a, b) => (isOlder(a, b) ? a : b));
  if (isOlder(context.version, since))
    yield { code: "key-too-new", message: `.${type} files need Podman ${since}, and this is ${context.version}` };
  yield* BY_TYPE[type]?.(definition, context) ?? [];
}

export const ERROR_RULES: readonly Rule[] = [
  unknownKeys,
  byType,
  missingUnits,
  missingDependencies,
  serviceSettings,
  idMappings,
];
