import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { hasUnknown, type Maybe, toText, Unknown, unknownFrom, type ValueMap } from "../../common/value.js";
import {
  bareName,
  foldersOf,
  isUnitName,
  QUADLET_TYPES,
  UNIT_TYPES,
  unitSourceAt,
} from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { describeServices } from "../../formats/quadlet/unit-set.js";
import { formatUnit } from "../../formats/unit-data.js";
import type { Effects, HostContext, ManagedFile, Module, OnChange, TaskContext } from "../module.js";
import { isText } from "../module.js";
import { tidy } from "./attributes.js";
import {
  ensureManager,
  ensureOnline,
  managerHome,
  managerUser,
  ownedBy,
  type Scoped,
  startManagerAtBoot,
} from "./rootless.js";
import { ensureFile } from "./write-file.js";

export interface UnitArgs extends Scoped {
  readonly src?: string;
  readonly name?: string;
  readonly sections?: Maybe<ValueMap>;
  readonly content?: Maybe<string>;
  readonly state?: "started" | "stopped" | "present" | "absent";
  readonly enabled?: boolean;
  readonly mode?: string;
  readonly restart_on?: readonly string[];
  readonly on_change?: OnChange;
}

/** `quadlet` and `unit` differ in their folder, and in which files belong there. */
export function unitModule(name: "quadlet" | "unit"): Module<UnitArgs> {
  return {
    names: [name],
    sourceArgument: "src",
    declaresFiles: true,
    acceptsUnknown: ["sections", "content"],
    files(args, task) {
      const folder = foldersOf(managerHome(args, task))[name];
      const common = {
        mode: args.mode,
        declared: true,
        restartOn: args.restart_on?.map(tidy),
        onChange: args.on_change,
      };
      const files = sources(args, task).map((file) => ({ ...file, ...common, path: posix.join(folder, file.path) }));
      const units = files.flatMap(({ path }) => (path.startsWith(`${folder}/`) && unitSourceAt(path)) || []);
      const misnamed = units.find((unit) => !unit.dropIn && !isUnitName(unit.name));
      if (misnamed)
        throw new Problem("unit-name", `"${misnamed.name}" cannot name a unit`, {
          hint: "use letters, digits and : - _ .",
        });
      if (units.length > 0) return files;
      throw new Problem("unit-name", `${args.name ?? args.src} is not a file that the module ${name} can install`, {
        hint: `its name ends in .${(name === "quadlet" ? QUADLET_TYPES : UNIT_TYPES).join(", .")}; a drop-in is NAME.d/FILE.conf`,
      });
    },
    plan: (args, host) => plan(args, name === "quadlet", host),
    firstBoot(args, image, task) {
      const { state = "started", enabled } = args;
      const user = managerUser(args, task);
      for (const file of task.files)
        image.addFile({ ...file, owner: user ?? "root", group: image.primaryGroup(user ?? "root") });
      if (state === "absent") return undefined;
      if (user !== undefined) startManagerAtBoot(user, name === "quadlet", image);
      for (const { name: unit, path } of servicesIn(task.files)) {
        if (state === "stopped" && name === "quadlet") image.leave("it would start at boot");
        image.setUnit(unit, { enabled, started: state === "started" && path !== undefined });
      }
      return undefined;
    },
  };
}

/** `app.container.j2` is installed as `app.container`. */
function withoutSuffix(name: string): string {
  return name.replace(/\.(j2|hbs)$/, "");
}

/** The files, with paths relative to the module's folder. */
function sources({ src, name, sections, content, state }: UnitArgs, task: TaskContext): ManagedFile[] {
  if ([src, sections, content].filter((each) => each !== undefined).length > 1)
    throw new Problem("arguments", "give only one of src, sections and content");
  if (src === undefined) {
    if (name !== undefined && state === "absent") return [{ path: name, content: null }];
    if (name !== undefined && content !== undefined) return [{ path: name, content }];
    if (name === undefined || sections === undefined)
      throw new Problem("arguments", "give src, or name with sections or content");
    if (sections instanceof Unknown) return [{ path: name, content: sections }];
    const text = formatUnit(sections);
    return [{ path: name, content: hasUnknown(sections) ? unknownFrom(sections, text) : text }];
  }
  const found = task.find(src, "templates");
  const read = (path: string): Omit<ManagedFile, "path"> =>
    state === "absent" ? { content: null } : task.render(path);
  const inside = task.list(found);
  if (!inside) {
    const own = /[^/]+\.d\/[^/]+$/.exec(src)?.[0] ?? posix.basename(src);
    return [{ path: name ?? withoutSuffix(own), ...read(found) }];
  }
  return inside.map((each) => ({
    path: posix.join(name ?? posix.basename(found), withoutSuffix(each)),
    ...read(posix.join(found, each)),
  }));
}

function* plan(args: UnitArgs, quadlet: boolean, host: HostContext): Effects {
  const { state = "started", enabled } = args;
  const user = managerUser(args, host);
  const services = servicesIn(host.files);
  const waits = services.some(({ unit }) => unit.flag("Quadlet", "DefaultDependencies") !== false);
  if (state !== "absent") yield* ensureManager(args, quadlet, host);
  const warning = user !== undefined && quadlet && waits ? yield* ensureOnline(host) : undefined;

  const owner = ownedBy(user, host);
  for (const file of host.files) yield* ensureFile({ ...file, ...owner }, owner, host);
  for (const { name: unit, path } of services) {
    if (enabled !== undefined) yield { want: enabled ? "enabled" : "disabled", unit };
    if (state === "stopped") yield { want: "stopped", unit };
    // A drop-in alone amends a service, and says nothing of whether it should run.
    if (state === "started" && path !== undefined) yield { want: "started", unit, deferred: true };
  }
  return {
    warning,
    result: { paths: host.files.map(({ path }) => path), services: services.map(({ name }) => bareName(name)) },
  };
}

function servicesIn(files: readonly ManagedFile[]): Service[] {
  return [
    ...describeServices(
      new Map(files.flatMap(({ path, content }) => (isText(content) ? [[path, toText(content)]] : []))),
    ).values(),
  ];
}
