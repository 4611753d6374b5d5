import { posix } from "node:path";
import { type Setting, splitUnitWords, type UnitFile } from "../unit-file.js";
import { type Definition, define, parseUnit } from "./definitions.js";
import {
  bareName,
  homeOf,
  isTemplate,
  isUnitName,
  secretPath,
  sectionOf,
  stemOf,
  unitKey,
  unitSourceAt,
} from "./names.js";

/** What we know of a service from the files that define it. Other services are named by their keys. */
export interface Service {
  readonly name: string;
  /** The type of its source: `container`, `pod`, `service`, `timer` and so on. */
  readonly type: string;
  /** The name of its source, such as `app.network`. */
  readonly source: string;
  /** Its main file, unless we have seen only drop-ins. */
  readonly path: string | undefined;
  /** Its unit and drop-ins. */
  readonly sources: readonly string[];
  readonly unit: UnitFile;
  /** Files, folders of files, and secrets that it reads when it starts. */
  readonly reads: readonly string[];
  /** The sources of its bind mounts. A container keeps what it has mounted, so only a restart shows it a file that was replaced. */
  readonly mounts: readonly string[];
  /** Those of them that Podman gives to the container's user. */
  readonly chowned: readonly string[];
  /** The services that it needs. When one restarts, systemd restarts this one too. */
  readonly follows: readonly string[];
  /** The services that start with it, though it does not need them. */
  readonly wants: readonly string[];
  /** The services that it starts after. */
  readonly after: readonly string[];
  readonly pod: string | undefined;
  /** For a pod: it stops when its last container does. */
  readonly stopsWhenEmpty: boolean;
  /** It runs to its end and is then inactive. */
  readonly oneShot: boolean;
  /** For a timer, socket or path unit: the service that it starts. */
  readonly triggers: string | undefined;
  /** Such a unit starts it. */
  readonly triggered: boolean;
  readonly installable: boolean;
}

/** Planning one start asks about the same files several times, and each plan asks again. */
const described = new Map<string, ReadonlyMap<string, Service>>();

/** The services that some files define, by key. The keys of `texts` are paths on the host; a template defines its `instances`. */
export function describeServices(
  texts: ReadonlyMap<string, string>,
  instances?: (template: string) => readonly string[],
): Map<string, Service> {
  const key = [...texts].flat().join("\0");
  if (instances && key.includes("@")) return describe(texts, instances);
  if (described.size > 200) described.clear();
  const services = described.get(key) ?? describe(texts);
  described.set(key, services);
  return new Map(services);
}

function describe(
  texts: ReadonlyMap<string, string>,
  instances?: (template: string) => readonly string[],
): Map<string, Service> {
  const files = [...texts].flatMap(([path, text]) => {
    const source = unitSourceAt(path);
    return source ? { ...source, path, unit: parseUnit(text, source.quadlet) } : [];
  });
  const definitions = define(files, instances).filter(({ name }) => isUnitName(bareName(name)) && !isTemplate(name));
  // A unit may name another by its Quadlet or by its service.
  const keys = new Map(
    definitions.flatMap(({ main, name }) => [[unitKey(main.home, main.name), name] as const, [name, name] as const]),
  );
  const triggered = new Set(definitions.map(triggersOf));
  return new Map(
    definitions.map((definition) => {
      const { main, name, unit } = definition;
      const resolve = (names: readonly (string | undefined)[]): string[] =>
        names.flatMap((each) => keys.get(unitKey(main.home, each ?? "")) ?? []);
      const used = resolve(references(definition).map(({ target }) => target));
      const podArguments = `${unit.words("Pod", "PodmanArgs").join(" ")} exit-policy=${unit.last("Pod", "ExitPolicy")}`;
      const service: Service = {
        name,
        type: main.type,
        source: main.name,
        path: main.dropIn ? undefined : main.path,
        sources: definition.files.map((file) => file.path),
        unit,
        reads: inputs(definition),
        mounts: bindMounts(definition).map(({ source }) => source),
        chowned: bindMounts(definition).flatMap(({ source, options }) => (chowns(options) ? source : [])),
        follows: [
          ...used,
          ...resolve(["Requires", "Requisite", "BindsTo", "PartOf"].flatMap((key) => unit.words("Unit", key))),
        ],
        wants: resolve(["Wants", "Upholds"].flatMap((key) => unit.words("Unit", key))),
        after: [...used, ...resolve(unit.words("Unit", "After"))],
        pod: resolve([unit.last("Container", "Pod")])[0],
        stopsWhenEmpty: !/exit-policy[= ]continue/.test(podArguments),
        oneShot:
          (unit.last("Service", "Type") === "oneshot" || main.type === "build") &&
          unit.flag("Service", "RemainAfterExit") !== true,
        triggers: triggersOf(definition),
        triggered: triggered.has(name),
        installable: unit.settings.some(({ section }) => section === "Install"),
      };
      return [name, service];
    }),
  );
}

function triggersOf({ main: { type, name, home }, unit }: Definition): string | undefined {
  if (!["timer", "socket", "path"].includes(type)) return undefined;
  return unitKey(home, unit.last(sectionOf(type), type === "socket" ? "Service" : "Unit") ?? `${stemOf(name)}.service`);
}

/** The `source=` of a `Mount=`. */
export function mountSource(mount: string): string | undefined {
  return [...mount.matchAll(/(?:^|,)(?:source|src)=([^,]*)/g)].at(-1)?.[1];
}

/** The other Quadlets that one names, each with the key that does so. */
export function references({ main, unit }: Pick<Definition, "main" | "unit">): { key: string; target: string }[] {
  if (!main.quadlet) return [];
  const section = sectionOf(main.type);
  const under = (
    key: string,
    ending: RegExp,
    values: readonly (string | undefined)[],
  ): { key: string; target: string }[] =>
    values.flatMap((target) => (target !== undefined && ending.test(target) ? { key, target } : []));
  const usesImage = main.type === "container" || unit.last("Volume", "Driver") === "image";
  const volumes = unit.all(section, "Volume").filter((volume) => volume.includes(":"));
  const mounts = unit.words(section, "Mount").filter((mount) => /(^|,)type=(volume|bind|glob|image)(,|$)/.test(mount));
  return [
    ...under("Pod", /\.pod$/, [unit.last(section, "Pod")]),
    ...under("Image", /\.(image|build)$/, usesImage ? [unit.last(section, "Image")] : []),
    ...under(
      "Network",
      /\.(network|container)$/,
      unit.all(section, "Network").map((network) => network.split(":")[0]),
    ),
    ...under(
      "Volume",
      /^[^./].*\.(volume|artifact)$/,
      volumes.map((volume) => volume.split(":")[0]),
    ),
    ...under("Mount", /^[^./].*\.(volume|image|artifact)$/, mounts.map(mountSource)),
  ];
}

/** A path in a unit as a path on the host: its specifiers filled in, and relative to the unit's folder. */
export function hostPath(
  written: string,
  { path, name, home }: Pick<Definition["main"], "path" | "name" | "home">,
): string {
  if (written.startsWith("/") && !written.includes("%")) return posix.resolve(written);
  const [prefix = "", instance = ""] = stemOf(name).split("@");
  const folders: Record<string, string> = home
    ? { h: home, E: `${home}/.config`, S: `${home}/.local/state`, C: `${home}/.cache` }
    : { h: "/root", E: "/etc", S: "/var/lib", t: "/run", C: "/var/cache", L: "/var/log" };
  const specifiers: Record<string, string> = { ...folders, "%": "%", N: stemOf(name), p: prefix, i: instance };
  return posix.resolve(
    posix.dirname(path),
    written.replace(/%(.)/g, (all, letter: string) => specifiers[letter] ?? all),
  );
}

/** The folders and files of the host that a Quadlet mounts, by `Volume=` or `Mount=`. */
export function bindMounts({ main, unit }: Definition): { source: string; options: string[]; at: Setting }[] {
  const section = main.quadlet ? sectionOf(main.type) : "";
  const volumes = unit.find(section, "Volume").flatMap((at) => {
    const [source = "", target, options = ""] = at.value.split(":");
    return target === undefined ? [] : { source, options: options.split(","), at };
  });
  const mounts = unit
    .find(section, "Mount")
    .flatMap((at) =>
      splitUnitWords(at.value).map((mount) => ({ source: mountSource(mount) ?? "", options: mount.split(","), at })),
    );
  // Any other source is the name of a volume.
  return [...volumes, ...mounts]
    .filter(({ source }) => /^[./%]/.test(source))
    .map((mount) => ({ ...mount, source: hostPath(mount.source, main) }));
}

/** Whether a mount's options have Podman give all of its source to the container's user, at each start. */
export function chowns(options: readonly string[]): boolean {
  return options.some((option) => /^(U|chown)(=true)?$/i.test(option));
}

function inputs(definition: Definition): string[] {
  const { main, unit } = definition;
  const section = main.quadlet ? sectionOf(main.type) : "";
  const files = [
    ...unit.all("Service", "EnvironmentFile").map((file) => file.replace(/^-/, "")),
    ...["EnvironmentFile", "ConfigMap"].flatMap((key) => unit.words(section, key)),
    ...["Yaml", "File"].flatMap((key) => unit.all(section, key)),
    ...unit.all("Build", "SetWorkingDirectory").filter((context) => context.startsWith("/")),
  ];
  const secrets = unit.words("Container", "Secret").map((secret) => mountSource(secret) ?? secret.split(",")[0] ?? "");
  // A container that mounts the whole host, as monitors do, does not depend on each file of it.
  const paths = [
    ...files.map((file) => hostPath(file, main)),
    ...bindMounts(definition).map(({ source }) => source),
  ].filter((file) => file !== "/");
  return [...paths, ...secrets.map((name) => secretPath(main.home, name))];
}

/** The name under which Podman knows a network or a volume. */
export function objectName({ type, source, unit }: Service): string {
  return unit.last(sectionOf(type), `${sectionOf(type)}Name`) ?? `systemd-${stemOf(source)}`;
}

/** The name of a `.container`'s container, or of a `.pod`'s pod. */
export function containerName({ name, type, source, unit }: Service): string {
  const section = sectionOf(type);
  const argument = [
    ...unit
      .words(section, "PodmanArgs")
      .join(" ")
      .matchAll(/(?:^| )--name[= ](\S+)/g),
  ].at(-1)?.[1];
  const service = stemOf(bareName(name));
  const [prefix = "", instance] = service.split("@");
  const standard =
    type === "pod" ? `systemd-${stemOf(source)}` : instance === undefined ? "systemd-%N" : "systemd-%p_%i";
  const specifiers: Record<string, string> = {
    N: service,
    n: bareName(name),
    p: prefix,
    P: prefix,
    i: instance ?? "",
    I: instance ?? "",
  };
  return (argument ?? unit.last(section, `${section}Name`) ?? standard).replace(
    /%(.)/g,
    (all, letter: string) => specifiers[letter] ?? all,
  );
}

/** What a Quadlet mounts for writing, by the path in its containers: the name of a volume, or the path of a folder. */
export function writableMounts(
  { name, type, unit, path = "", source: file }: Service,
  services: ReadonlyMap<string, Service>,
): Map<string, string> {
  const [section, home] = [sectionOf(type), homeOf(name)];
  const mounts = [
    ...unit.all(section, "Volume").map((volume) => volume.split(":")),
    ...unit
      .words(section, "Mount")
      .map((mount) => [mountSource(mount), /(?:^|,)(?:destination|dst|dest|target)=([^,]*)/.exec(mount)?.[1], mount]),
  ];
  return new Map(
    mounts.flatMap(([source = "", target, options = ""]) => {
      if (target === undefined || /(^|,)(ro|readonly|type=(image|glob|artifact))(=true)?(,|$)/.test(options)) return [];
      const quadlet = [...services.values()].find((each) => each.source === source && homeOf(each.name) === home);
      const place = /^[./%]/.test(source)
        ? hostPath(source, { path, name: file, home })
        : quadlet
          ? objectName(quadlet)
          : source;
      return place === "" || /[%$]/.test(place) ? [] : [[posix.resolve("/", target), place] as const];
    }),
  );
}
