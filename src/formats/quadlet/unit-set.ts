import { posix } from "node:path";
import { UnitFile } from "../unit-file.js";
import { isTemplate, isUnitName, sectionOf, serviceOf, stemOf, type UnitSource, unitSourceAt } from "./names.js";

/** What we know of a service from the files that define it. */
export interface Service {
  readonly name: string;
  /** The type of its source: `container`, `pod`, `service`, `timer` and so on. */
  readonly type: string;
  /** Its main file, unless we have seen only drop-ins. */
  readonly path: string | undefined;
  /** Its unit and drop-ins. */
  readonly sources: readonly string[];
  /** Files, and folders of files, that it reads when it starts. */
  readonly reads: readonly string[];
  /** The services of its pod, image or build unit; it restarts with them. */
  readonly follows: readonly string[];
  readonly pod: string | undefined;
  /** For a pod: it stops when its last container does. */
  readonly stopsWhenEmpty: boolean;
  /** It runs to its end and is then inactive. */
  readonly oneShot: boolean;
  /** A timer, socket or path unit starts it. */
  readonly triggered: boolean;
  readonly installable: boolean;
}

interface File extends UnitSource {
  readonly path: string;
  readonly unit: UnitFile;
}

const parsed = new Map<string, UnitFile>();

/** Every walk over the tasks meets the same texts again. */
export function parseUnit(text: string): UnitFile {
  if (parsed.size > 10_000) parsed.clear();
  const unit = parsed.get(text) ?? UnitFile.parse(text);
  parsed.set(text, unit);
  return unit;
}

/** The names whose drop-ins apply to `name`: its own, its template's, each dashed prefix's, and its type's. */
function dropInNames({ name, type }: Pick<UnitSource, "name" | "type">): string[] {
  const stem = stemOf(name);
  const prefixes = [...stem.matchAll(/[-@]/g)].map((match) => `${stem.slice(0, match.index + 1)}.${type}`);
  return [...new Set([name, ...prefixes, type])];
}

/** The services that some files define, by name. The keys of `texts` are paths on the host; a template defines its `instances`. */
export function describeServices(
  texts: ReadonlyMap<string, string>,
  instances: (template: string) => readonly string[] = () => [],
): Map<string, Service> {
  const mains: File[] = [];
  const dropIns = new Map<string, File[]>();
  for (const [path, text] of texts) {
    const source = unitSourceAt(path);
    if (!source) continue;
    const file = { ...source, path, unit: parseUnit(text) };
    if (source.dropIn) dropIns.set(source.name, [...(dropIns.get(source.name) ?? []), file]);
    else mains.push(file);
  }
  const dropInsOf = (source: Pick<UnitSource, "name" | "type">): File[] =>
    dropInNames(source)
      .flatMap((name) => dropIns.get(name) ?? [])
      .sort((a, b) => (posix.basename(a.path) < posix.basename(b.path) ? -1 : 1));
  const merged = (files: File[]): UnitFile => new UnitFile(files.flatMap((file) => file.unit.settings));

  const define = (main: File, as: string) => {
    const own = [main, ...dropInsOf({ name: as, type: main.type })];
    const name = serviceOf({ ...main, name: as }, merged(own));
    const files = main.quadlet ? [...own, ...dropInsOf({ name, type: "service" })] : own;
    return { main: { ...main, name: as }, name, files, unit: merged(files) };
  };
  // An instance's own file comes later, and so wins over its template.
  const definitions = [
    ...mains
      .filter(({ name }) => isTemplate(name))
      .flatMap((main) =>
        instances(define(main, main.name).name).map((unit) =>
          define(main, main.name.replace("@.", `${/@.*\./.exec(unit)?.[0]}`)),
        ),
      ),
    ...mains.map((main) => define(main, main.name)),
  ];
  const defined = new Set(definitions.map(({ name }) => name));
  // A drop-in may amend a unit that a package ships, or one instance of a template.
  for (const [name, [main]] of dropIns) {
    if (!main || main.quadlet || defined.has(name) || /-\.\w+$/.test(name)) continue;
    definitions.push({ main, name, files: dropInsOf(main), unit: merged(dropInsOf(main)) });
  }

  const serviceFor = new Map(definitions.map(({ main, name }) => [main.name, name]));
  const triggered = new Set(
    definitions
      .filter(({ main }) => ["timer", "socket", "path"].includes(main.type))
      .map(
        ({ main, unit }) =>
          unit.last(sectionOf(main.type), main.type === "socket" ? "Service" : "Unit") ??
          `${stemOf(main.name)}.service`,
      ),
  );
  return new Map(
    definitions
      .filter(({ name }) => isUnitName(name) && !isTemplate(name))
      .map(({ main, name, files, unit }) => {
        const named = (key: string): string | undefined => serviceFor.get(unit.last("Container", key) ?? "");
        const podArguments = `${unit.words("Pod", "PodmanArgs").join(" ")} exit-policy=${unit.last("Pod", "ExitPolicy")}`;
        const service: Service = {
          name,
          type: main.type,
          path: main.dropIn ? undefined : main.path,
          sources: files.map((file) => file.path),
          reads: inputs(main, unit),
          follows: [named("Pod"), named("Image")].filter((each) => each !== undefined),
          pod: named("Pod"),
          stopsWhenEmpty: !/exit-policy[= ]continue/.test(podArguments),
          oneShot: unit.last("Service", "Type") === "oneshot" && unit.flag("Service", "RemainAfterExit") !== true,
          triggered: triggered.has(name),
          installable: unit.settings.some(({ section }) => section === "Install"),
        };
        return [name, service];
      }),
  );
}

const SPECIFIERS: Record<string, string> = {
  "%": "%",
  h: "/root",
  E: "/etc",
  S: "/var/lib",
  t: "/run",
  C: "/var/cache",
  L: "/var/log",
};

function inputs({ path, name, type, quadlet }: File, unit: UnitFile): string[] {
  const section = quadlet ? sectionOf(type) : "";
  const mounted = [
    ...unit.all(section, "Volume").flatMap((volume) => (volume.includes(":") ? volume.split(":", 1) : [])),
    ...unit.words(section, "Mount").flatMap((mount) => /(?:^|,)(?:source|src)=([^,]+)/.exec(mount)?.[1] ?? []),
  ];
  const files = [
    ...unit.all("Service", "EnvironmentFile").map((file) => file.replace(/^-/, "")),
    ...["EnvironmentFile", "ConfigMap"].flatMap((key) => unit.words(section, key)),
    ...["Yaml", "File"].flatMap((key) => unit.all(section, key)),
    // Any other source is the name of a volume.
    ...mounted.filter((source) => /^[./%]/.test(source)),
  ];
  const [prefix = "", instance = ""] = stemOf(name).split("@");
  const specifiers: Record<string, string> = { ...SPECIFIERS, N: stemOf(name), p: prefix, i: instance };
  const expand = (text: string): string => text.replace(/%(.)/g, (all, letter: string) => specifiers[letter] ?? all);
  // A container that mounts the whole host, as monitors do, does not depend on each file of it.
  return files.map((file) => posix.resolve(posix.dirname(path), expand(file))).filter((file) => file !== "/");
}
