import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { Problem } from "../../../common/diagnostic.js";
import { hasUnknown, type Maybe, toText, unknownFrom, type ValueMap } from "../../../common/value.js";
import { foldersOf, isUnitName } from "../../../formats/quadlet/names.js";
import { contentOf, hashOf } from "../../../host/probes/paths.js";
import type { Effects, HostContext, ManagedFile, Module, TaskContext } from "../../module.js";
import { entryAt, tidy } from "../../support/attributes.js";
import { ensureFile, sha256 } from "../../support/write-file.js";
import { podmanHome } from "./podman-user.js";
import { type QuadletTable, quadletText, sameSettings } from "./quadlet-text.js";

export type ObjectArgs = ValueMap & {
  readonly name: string;
  readonly state?: string;
  readonly quadlet_dir?: string;
  readonly quadlet_filename?: string;
  readonly quadlet_file_mode?: string;
};

/** A kind of thing that Podman has, and that a Quadlet can describe. */
interface PodmanObject<Args> extends Pick<Module<Args>, "check"> {
  readonly table: QuadletTable;
  /** What a task with any state but `quadlet` does. */
  plan(args: Args, host: HostContext): Effects;
}

/** The mode that the collection gives to a new Quadlet. */
const MODE = "0640";

/** The module `podman_TYPE`. With `state: quadlet` it writes a file, which is then treated as one from `template` is. */
export function objectModule<Args extends ObjectArgs>({ table, check, plan }: PodmanObject<Args>): Module<Args> {
  const settings = [...Object.keys(table.keys), ...(table.options ?? []), "quadlet_options"];
  return {
    names: [`podman_${table.type}`],
    collection: "containers.podman",
    acceptsUnknown: settings.filter((name) => name !== "name"),
    shownArguments: ["image", "quadlet_dir", "quadlet_filename"],
    check,
    files(args, task) {
      if (args.state !== "quadlet") return [];
      return [
        { path: quadletPath(table, args, task), content: wantedText(table, args, task), mode: args.quadlet_file_mode },
      ];
    },
    firstBoot(args, image, { files, user }) {
      if (args.state !== "quadlet") image.leave("it needs Podman to be running");
      for (const file of files)
        image.addFile({ ...file, mode: file.mode ?? MODE, owner: user, group: image.primaryGroup(user) });
      return undefined;
    },
    *plan(args, host) {
      const [file] = host.files;
      if (file) return yield* writeQuadlet(file, table, args, host);
      if (hasUnknown(args)) return { result: { changed: unknownFrom(args) }, open: true };
      return yield* plan(args, host);
    },
  };
}

function withHome(path: string, task: TaskContext): string {
  return path.replace(/^(?:~([\w.-]*)|\$HOME|\$\{HOME\})(?=\/|$)/, (_, user?: string) => task.home(user || task.user));
}

function quadletPath({ type }: QuadletTable, args: ObjectArgs, task: TaskContext): string {
  const stem = args.quadlet_filename || (type === "image" ? posix.basename(args.name).split(":")[0] : args.name);
  const name = args.quadlet_filename?.endsWith(`.${type}`) ? args.quadlet_filename : `${stem}.${type}`;
  if (!isUnitName(posix.basename(name)))
    throw new Problem("unit-name", `"${name}" cannot name a unit`, {
      hint: "give quadlet_filename, with letters, digits and : - _ .",
    });
  return tidy(
    posix.join(args.quadlet_dir ? withHome(args.quadlet_dir, task) : foldersOf(podmanHome(task)).quadlet, name),
  );
}

/** The arguments in which the collection fills in a home folder. */
const PATHS = ["authfile", "ca_cert_dir", "cidfile", "conmon_pidfile", "env_file", "pid_file"];

function unitText(table: QuadletTable, args: ObjectArgs, task: TaskContext, newer: boolean): string {
  const paths = PATHS.filter((key) => args[key] !== undefined).map((key) => [
    key,
    [args[key] ?? null].flat().map((each) => (typeof each === "string" ? withHome(each, task) : each)),
  ]);
  return quadletText(table, { ...args, ...Object.fromEntries(paths) }, newer);
}

/** Podman refuses to run what the collection 1.17 writes for a container that always restarts, and that one drops an interface's name. */
function wantedText(table: QuadletTable, args: ObjectArgs, task: TaskContext): Maybe<string> {
  const always = table.type === "container" && /^(always|unless-stopped)$/.test(toText(args.restart_policy ?? null));
  const text = unitText(table, args, task, always || args.interface_name !== undefined);
  return hasUnknown(args) ? unknownFrom(args, text) : text;
}

/** A file that either version of the collection has written for the same task is left as it is. */
function* writeQuadlet(wanted: ManagedFile, table: QuadletTable, args: ObjectArgs, host: HostContext): Effects {
  const { path, content } = wanted;
  const entry = entryAt(path, host);
  const differs = entry?.type === "file" && typeof content === "string" && host.see(hashOf(path)) !== sha256(content);
  const bytes = differs ? host.see(contentOf(path)) : undefined;
  const present =
    Buffer.isBuffer(bytes) && bytes.length === entry?.size && isUtf8(bytes) ? bytes.toString() : undefined;
  const kept =
    present !== undefined && [false, true].some((newer) => sameSettings(present, unitText(table, args, host, newer)));
  const file = { ...wanted, content: kept ? present : content, mode: wanted.mode ?? (entry ? undefined : MODE) };
  yield* ensureFile(file, {}, host);
  return { files: [file], result: { actions: [], [table.type]: {} } };
}
