import { readdirSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { Problem, Problems } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import type { Value, ValueMap } from "../common/value.js";
import { toText } from "../common/value.js";
import { globRegex, pythonRegex } from "../formats/python/regex.js";
import { Template } from "../template/template.js";
import { inherit, onlyKeys, passedDown } from "./inherit.js";
import type { Catalogue } from "./loader.js";
import type { Include, Included, Inherited, Task, TaskEntry } from "./model.js";
import { merge } from "./model.js";
import { findTaskFile, type Reading, taskFolders } from "./reading.js";
import { kindOf } from "./text-file.js";
import { YamlNode } from "./yaml.js";

/** What stands where a module would, and is the reader's or the planner's own. Each has a schema in `tasks/`. */
export function directivesFor(ansible: boolean): Catalogue {
  const names = [
    "import_tasks",
    "include_tasks",
    "import_role",
    "include_role",
    "include_vars",
    "meta",
    ...(ansible ? ["add_host", "group_by"] : []),
  ];
  return new Map(
    names.flatMap((name) =>
      ["", "ansible.builtin.", "ansible.legacy."].map((prefix) => [prefix + name, `tasks/${name}`] as const),
    ),
  );
}

/** What differs between the kinds of include. */
interface Kind {
  readonly of: Include["of"];
  /** The argument that names what to include, and the names that exist for it. */
  readonly key: string;
  existing(): string[];
  /** Tells two includes of the same thing from others. */
  identify(args: ValueMap): string;
  locate?(args: ValueMap): string;
  read(args: ValueMap, reading: Reading): Included;
}

type TaskFileReader = (path: string, above: Inherited, reading: Reading, mentionedAt: Span) => TaskEntry[];

/** `above` is what the tasks inside inherit: not the include's own keywords, but those around it. */
export function readInclude(
  name: string,
  { action: { args } }: Task,
  above: Inherited,
  reading: Reading,
  readTaskFile: TaskFileReader,
): Include {
  const apply = args.get("apply");
  if (apply) onlyKeys(apply, passedDown(reading.loader), "under apply", reading.loader);
  const inside =
    apply && reading.loader.conforms("task", apply, "apply") ? inherit(apply, above, reading.loader) : above;
  const kind = (name === "include_role" ? roleKind : name === "include_vars" ? varsKind : tasksKind)(
    args,
    inside,
    reading,
    readTaskFile,
  );
  const opened = new Map<string, Included | Problem>();
  const load = (values: ValueMap): Included | Problem => {
    const loader = reading.loader.fork();
    const roles = reading.roles.later(loader);
    const included = loader.diagnostics.attempt(() =>
      kind.read(values, { loader, roles, files: reading.files, settled: reading.files.length }),
    );
    const errors = loader.diagnostics.all.filter(({ severity }) => severity === "error");
    return included && errors.length === 0 ? included : new Problems(errors);
  };
  return {
    of: kind.of,
    locate: (values) => kind.locate?.(values),
    open(values) {
      const identity = kind.identify(values);
      const found = opened.get(identity) ?? load(values);
      opened.set(identity, found);
      if (found instanceof Problem) throw found;
      return found;
    },
    candidates() {
      const written = args.get(kind.key)?.value;
      const plain = Object.fromEntries(
        [...args.entries].flatMap(([key, { value }]) => (typeof value === "object" ? [] : [[key, value]])),
      );
      const names = written instanceof Template ? matching(written, kind.existing()) : [plain[kind.key] ?? null];
      return new Map(names.map((each) => ({ ...plain, [kind.key]: each })).map((each) => [kind.identify(each), each]));
    },
  };
}

/** Each tag may stand for anything, and so may all up to a folder that a tag names. */
function matching({ text }: Template, names: readonly string[]): string[] {
  const pattern = globRegex(text.replace(/^.*\}\}[^{]*\//s, "*").replace(/\{\{.*\}\}/s, "*"));
  return names.filter((name) => pattern.test(name));
}

function yamlFilesIn(folders: readonly string[]): string[] {
  const inside = (folder: string): string[] =>
    // A playbook's folder may be a whole home, so only the folders made for such files are searched in depth.
    readdirSync(folder, { recursive: /\/(tasks|vars)$/.test(folder), encoding: "utf8" });
  return [...new Set(folders.filter((each) => kindOf(each) === "folder").flatMap(inside))].filter((name) =>
    /\.(ya?ml|json)$/.test(name),
  );
}

function tasksKind(args: YamlNode, inside: Inherited, outer: Reading, readTaskFile: TaskFileReader): Kind {
  const identify = ({ file = null }: ValueMap): string => findTaskFile(toText(file), inside, outer);
  return {
    of: "tasks",
    key: "file",
    existing: () => yamlFilesIn(taskFolders(inside, outer)),
    identify,
    locate: identify,
    read: (values, reading) => ({
      steps: readTaskFile(identify(values), inside, reading, args.span),
      roles: reading.roles.imported,
      recursive: outer.files.includes(identify(values)),
    }),
  };
}

function roleKind(args: YamlNode, inside: Inherited, outer: Reading): Kind {
  const chosen = (values: ValueMap): [string, string][] =>
    Object.entries(values).flatMap(([key, value]) =>
      /^name$|_from$|^rolespec_validate$/.test(key) ? [[key, toText(value)] as [string, string]] : [],
    );
  return {
    of: "role",
    key: "name",
    existing: () => outer.roles.known(),
    identify: (values) => JSON.stringify(chosen(values).sort()),
    read(values, reading) {
      const nodes = new Map(
        chosen(values).map(([key, text]) => [key, new YamlNode(text, (args.get(key) ?? args).span)]),
      );
      const steps = reading.roles.import(YamlNode.map(nodes, args.span), inside, reading);
      const roles = reading.roles.imported;
      const repeats = outer.files.length > new Set(outer.files).size;
      return { steps, roles, recursive: repeats && roles.some(({ role }) => inside.folders.includes(role.folder)) };
    },
  };
}

const FILE_CHOICE = ["depth", "files_matching", "ignore_files", "extensions"];

/** The files of a folder that `include_vars` reads, a folder's own before those further down. */
function chosenFiles(folder: string, args: ValueMap): string[] {
  const {
    depth = 0,
    files_matching: wanted = "",
    ignore_files: ignored = [],
    extensions = ["yaml", "yml", "json"],
  } = args;
  const texts = (value: Value): string[] => [value].flat().map(toText);
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => depth === 0 || path.split("/").length <= Number(depth))
    .filter(
      (path) => pythonRegex(toText(wanted)).test(basename(path)) && texts(extensions).includes(extname(path).slice(1)),
    )
    .filter((path) => !texts(ignored).some((pattern) => pythonRegex(`${pattern}$`).test(basename(path))))
    .sort((a, b) => (`${dirname(a)}\0${a}` < `${dirname(b)}\0${b}` ? -1 : 1))
    .map((path) => join(folder, path))
    .filter((path) => kindOf(path) === "file");
}

function varsKind(args: YamlNode, { folders }: Inherited, { files }: Reading): Kind {
  const places = [...folders, dirname(files.at(-1) ?? ".")].flatMap((each) => [join(each, "vars"), each]);
  const find = ({ file, dir }: ValueMap): string => {
    const paths = places.map((folder) => resolve(folder, toText(file ?? dir ?? null)));
    return paths.find((path) => kindOf(path) === (file === undefined ? "folder" : "file")) ?? paths[0] ?? "";
  };
  return {
    of: "vars",
    key: args.get("dir") ? "dir" : "file",
    existing: () => yamlFilesIn(places),
    locate: find,
    identify: (values) =>
      `vars\0${find(values)}\0${JSON.stringify(["name", ...FILE_CHOICE].map((key) => values[key]))}`,
    read(values, { loader }) {
      if ((values.file === undefined) === (values.dir === undefined))
        throw new Problem("arguments", "include_vars needs either file or dir", { span: args.span });
      const path = find(values);
      const vars =
        values.dir !== undefined && kindOf(path)
          ? merge(
              ...(loader.ansible || FILE_CHOICE.some((key) => key in values)
                ? chosenFiles(path, values).map((each) => loader.variables(each))
                : loader.variablesAt(path)),
            )
          : loader.variables(path, args.span);
      return {
        steps: [],
        roles: [],
        vars: values.name === undefined ? vars : new Map([[toText(values.name), YamlNode.map(vars, args.span)]]),
      };
    },
  };
}
