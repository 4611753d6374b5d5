import { createHash } from "node:crypto";
import { Problem } from "../common/diagnostic.js";
import { MAX_DEPTH } from "../common/limits.js";
import type { Span } from "../common/source.js";
import { isMap, toBoolean, toText } from "../common/value.js";
import { readAction } from "./action.js";
import { withoutAction } from "./ansible/keywords.js";
import { readInclude } from "./include.js";
import { inherit, onlyKeys, passedDown } from "./inherit.js";
import type { Loader } from "./loader.js";
import type { Check, Inherited, Loop, Task, TaskEntry } from "./model.js";
import { LOOP_KEYWORDS, merge } from "./model.js";
import { findTaskFile, type Reading } from "./reading.js";
import { check, coerce, validator } from "./schema.js";
import { YamlNode } from "./yaml.js";

const BLOCK = ["block", "rescue", "always"];
const ON_AN_INCLUDE = [
  "name",
  "when",
  "tags",
  "vars",
  "args",
  "register",
  "ignore_errors",
  "no_log",
  "run_once",
  "collections",
  "listen",
  "loop_control",
  "timeout",
  "throttle",
  "any_errors_fatal",
];

function keywords(schema: string): string[] {
  return Object.keys(validator(schema).schema.properties ?? {});
}

function loopKeywords(node: YamlNode, { ansible }: Loader): readonly string[] {
  return ansible
    ? [...new Set([...LOOP_KEYWORDS, ...[...node.entries.keys()].filter((key) => key.startsWith("with_"))])]
    : LOOP_KEYWORDS;
}

function taskKeywords(node: YamlNode, loader: Loader): string[] {
  return loader.ansible
    ? [...new Set([...keywords("task"), ...keywords("ansible/task"), ...loopKeywords(node, loader)])]
    : keywords("task");
}

/** Reads each entry of a list on its own, so that one mistake does not hide the next. */
export function readEntries<T>(
  list: YamlNode | undefined,
  noun: string,
  loader: Loader,
  read: (entry: YamlNode) => T[],
): T[] {
  if (!list || list.value === null || loader.exhausted) return [];
  if (!Array.isArray(list.value)) {
    loader.diagnostics.error("schema", `${noun}s are a list`, {
      span: list.span,
      hint: `start each ${noun} with "- "`,
    });
    return [];
  }
  return list.items().flatMap((entry) => loader.diagnostics.attempt(() => read(entry)) ?? []);
}

export function readTasks(list: YamlNode | undefined, above: Inherited, reading: Reading): TaskEntry[] {
  const { loader } = reading;
  return readEntries(list, "task", loader, (entry): TaskEntry[] => {
    const node = loader.ansible ? withoutAction(entry) : entry;
    loader.countTask(node.span);
    const sound = loader.conforms("task", node, "a task");
    if (!isMap(node.value)) return [];
    if (BLOCK.some((key) => node.entries.has(key)))
      return readBlock(node, sound ? inherit(node, above, loader) : above, reading);
    const task = readTask(node, above, sound, loader);
    const { schema, args } = task.action;
    if (!schema.startsWith("tasks/") || schema === "tasks/add_host" || schema === "tasks/group_by") return [task];
    const name = schema.slice("tasks/".length);
    const own = [...node.entries.keys()].filter((key) => loader.modules.has(key));
    const only = (allowed: readonly string[], hint?: string): void => {
      const known = new Map([...node.entries].filter(([key]) => taskKeywords(node, loader).includes(key)));
      onlyKeys(YamlNode.map(known, node.span), [...own, ...allowed], `beside ${name}`, loader, hint);
    };
    if (name === "meta") {
      only(
        loader.ansible ? [...passedDown(loader), "changed_when", "failed_when", "listen"] : ["name", "when", "tags"],
      );
      return readMeta(task);
    }
    if (name.startsWith("import_")) {
      only([...passedDown(loader), "args", ...(loader.ansible ? ["listen", "register", "changed_when"] : [])]);
      const inside = inherit(node, above, loader);
      return name === "import_role" ? reading.roles.import(args, inside, reading) : importTasks(args, inside, reading);
    }
    if (name !== "include_vars")
      only(
        [...ON_AN_INCLUDE, ...loopKeywords(node, loader)],
        `to give it to the tasks inside, put it under apply, an argument of ${name}`,
      );
    const inside = { ...above, params: merge(above.params, node.get("vars")?.entries) };
    return [{ ...task, include: readInclude(name, task, inside, reading, readTaskFile) }];
  });
}

function readBlock(node: YamlNode, inside: Inherited, reading: Reading): TaskEntry[] {
  onlyKeys(node, [...BLOCK, ...passedDown(reading.loader)], "on a block", reading.loader);
  if (!node.entries.has("block")) throw new Problem("schema", 'rescue and always need a "block"', { span: node.span });
  const [body = [], rescue = [], always = []] = BLOCK.map((key) => readTasks(node.get(key), inside, reading));
  return rescue.length + always.length > 0 ? [{ kind: "block", body, rescue, always }] : body;
}

function readMeta(task: Task): TaskEntry[] {
  const does = task.action.args.get("action")?.literal();
  if (does === "flush_handlers" && task.when.length === 0) return [{ kind: "flush" }];
  // Each host goes at its own pace, so each ends the play for itself.
  const meta = { ...task, kind: "meta", span: task.action.args.keySpan } as const;
  // Each task starts with its user's groups as they are by then, so no connection ever has to be reset.
  if (does === "noop" || does === "reset_connection") return [];
  return [{ ...meta, does: does === "flush_handlers" || does === "end_role" ? does : "end_host" }];
}

function importTasks(args: YamlNode, above: Inherited, reading: Reading): TaskEntry[] {
  const target = args.get("file") ?? args;
  const name = toText(reading.roles.constant(target, above));
  const path = findTaskFile(name, above, reading);
  if (reading.files.slice(reading.settled).includes(path))
    throw new Problem("cycle", `${name} imports itself`, { span: target.span });
  return readTaskFile(path, above, reading, target.span);
}

export function readTaskFile(path: string, above: Inherited, reading: Reading, mentionedAt?: Span): TaskEntry[] {
  if (reading.files.length > MAX_DEPTH)
    throw new Problem("limit", `includes and imports go more than ${MAX_DEPTH} deep`, { span: mentionedAt });
  return readTasks(reading.loader.yaml(path, mentionedAt), above, { ...reading, files: [...reading.files, path] });
}

function readTask(node: YamlNode, above: Inherited, sound: boolean, loader: Loader): Task {
  const inherited = sound ? inherit(node, above, loader) : above;
  const read = loader.diagnostics.attempt(() =>
    readAction(node, "module", taskKeywords(node, loader), loader, inherited),
  );
  const directive = read?.schema.startsWith("tasks/") ? validator(read.schema) : undefined;
  const broken =
    !sound ||
    (read &&
      directive &&
      !read.spreads?.length &&
      check(directive, coerce(read.args.value, directive.schema), read.args, "").length > 0);
  // A broken task stays, with no module, so that the uses of its result and its name are not errors too.
  const action = (!broken && read) || {
    schema: "",
    subject: "task",
    args: new YamlNode({}, node.span),
    expressions: new Map(),
  };
  const [until, retries, delay] = ["until", "retries", "delay"].map((key) => node.get(key));
  return {
    ...inherited,
    kind: "task",
    id: identify(node.get("name") ?? node, above),
    name: node.get("name") ?? new YamlNode(action.subject.replace(/.*[ .]/, ""), action.args.keySpan),
    action,
    loop: sound ? readLoop(node, loader) : undefined,
    retry: sound && (until || retries) ? { until: loader.conditions(until), retries, delay } : undefined,
    register: node.get("register")?.literal(),
    listen: (node.get("listen")?.items() ?? []).map((topic) => topic.literal()),
    changedWhen: loader.conditions(node.get("changed_when")),
    failedWhen: loader.conditions(node.get("failed_when")),
  };
}

function readLoop(node: YamlNode, loader: Loader): Loop | undefined {
  const [keyword, second] = loopKeywords(node, loader).filter((key) => node.get(key));
  if (second)
    throw new Problem("schema", `a task has ${keyword} or ${second}, not both`, { span: node.get(second)?.keySpan });
  const control = node.get("loop_control");
  if (keyword === undefined) return undefined;
  return {
    keyword,
    items: node.get(keyword) as YamlNode,
    variable: control?.get("loop_var")?.literal() ?? "item",
    index: control?.get("index_var")?.literal(),
    label: control?.get("label"),
    pause: control?.get("pause"),
    extended: toBoolean(control?.get("extended")?.literal()) === true,
  };
}

export function readHandlers(list: YamlNode | undefined, above: Inherited, reading: Reading): Task[] {
  const steps = readTasks(list, above, reading);
  if (steps.some((step) => step.kind !== "task")) {
    reading.loader.diagnostics.error("unsupported", "a handler cannot be meta, or a block with rescue or always", {
      span: list?.span,
      hint: "put those in a file, and make the handler an include_tasks",
    });
  }
  return steps.filter((step) => step.kind === "task");
}

export function readChecks(list: YamlNode | undefined, above: Inherited, loader: Loader): Check[] {
  return readEntries(list, "check", loader, (node): Check[] => {
    if (!loader.conforms("check", node, "a check")) return [];
    const action = readAction(node, "check", keywords("check"), loader);
    return action
      ? [{ ...inherit(node, above, loader), name: node.get("name"), timeout: node.get("timeout"), action }]
      : [];
  });
}

/** A task with no name is known by all of its text. */
function identify({ span }: YamlNode, { role }: Inherited): string {
  const text = span.source.text.slice(span.start, span.end).trim();
  return createHash("sha256")
    .update(`${role?.name ?? ""}\0${text}`)
    .digest("hex")
    .slice(0, 12);
}
