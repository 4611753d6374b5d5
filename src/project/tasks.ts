import { createHash } from "node:crypto";
import { dirname, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { isMap } from "../template/value.js";
import { readAction } from "./action.js";
import type { Loader } from "./loader.js";
import { type Check, type Flush, type Inherited, type Loop, merge, type Task } from "./model.js";
import { validator } from "./schema.js";
import { kindOf } from "./text-file.js";
import { YamlNode } from "./yaml.js";

const IMPORT = ["import_tasks", "ansible.builtin.import_tasks"];
const META = ["meta", "ansible.builtin.meta"];
const PASSED_DOWN = ["name", "when", "tags", "become", "become_user", "vars"];

function keywords(schema: string): string[] {
  return Object.keys(validator(schema).schema.properties ?? {});
}

/** Adds the keywords written on `node` to those from above. */
export function inherit(node: YamlNode, above: Inherited, loader: Loader): Inherited {
  const tags = (node.get("tags")?.items() ?? []).flatMap((tag) => tag.literal().split(","));
  return {
    when: [...above.when, ...loader.conditions(node.get("when"))],
    tags: [...above.tags, ...tags.map((tag) => tag.trim())],
    become: node.get("become") ?? above.become,
    becomeUser: node.get("become_user") ?? above.becomeUser,
    vars: node.get("vars") ? merge(above.vars, node.get("vars")?.entries) : above.vars,
    role: above.role,
  };
}

/** Reads each entry of a list on its own, so that one mistake does not hide the next. */
export function readEntries<T>(
  list: YamlNode | undefined,
  noun: string,
  loader: Loader,
  read: (entry: YamlNode) => T[],
): T[] {
  if (!list || list.value === null) return [];
  if (!Array.isArray(list.value)) {
    loader.diagnostics.error("schema", `${noun}s are a list`, {
      span: list.span,
      hint: `start each ${noun} with "- "`,
    });
    return [];
  }
  return list.items().flatMap((entry) => loader.diagnostics.attempt(() => read(entry)) ?? []);
}

/** `files` are the task files now being read, innermost last. */
export function readTasks(
  list: YamlNode | undefined,
  above: Inherited,
  files: readonly string[],
  loader: Loader,
): (Task | Flush)[] {
  return readEntries(list, "task", loader, (node): (Task | Flush)[] => {
    const sound = loader.conforms("task", node, "a task");
    if (!isMap(node.value)) return [];
    const special = [...IMPORT, ...META].find((key) => node.get(key));
    if (special === undefined) return [readTask(node, above, sound, loader)];
    const allowed = [special, ...(IMPORT.includes(special) ? PASSED_DOWN : ["name"])];
    for (const [key, { keySpan }] of [...node.entries].filter(([each]) => !allowed.includes(each))) {
      loader.diagnostics.error("unsupported", `"${key}" is not supported beside ${special}`, { span: keySpan });
    }
    const target = node.get(special);
    if (!sound || !target) return [];
    if (META.includes(special)) return [{ kind: "flush" }];
    return importTasks(target.get("file") ?? target, inherit(node, above, loader), files, loader);
  });
}

function importTasks(target: YamlNode, above: Inherited, files: readonly string[], loader: Loader): (Task | Flush)[] {
  const candidates = files.toReversed().map((file) => resolve(dirname(file), target.literal()));
  const path = candidates.find((each) => kindOf(each) === "file") ?? candidates[0] ?? "";
  if (files.includes(path)) throw new Problem("cycle", `${target.literal()} imports itself`, { span: target.span });
  return readTasks(loader.yaml(path, target.span), above, [...files, path], loader);
}

function readTask(node: YamlNode, above: Inherited, sound: boolean, loader: Loader): Task {
  const read = loader.diagnostics.attempt(() => readAction(node, "module", keywords("task"), loader));
  // A broken task stays, with no module, so that the uses of its result and its name are not errors too.
  const action = (sound && read) || {
    schema: "",
    subject: "task",
    args: new YamlNode({}, node.span),
    expressions: new Map(),
  };
  const inherited = sound ? inherit(node, above, loader) : above;
  const ignoreErrors = node.get("ignore_errors");
  return {
    ...inherited,
    kind: "task",
    id: identify(node.get("name") ?? node, above),
    name: node.get("name") ?? new YamlNode(action.subject.replace(/.*[ .]/, ""), action.args.keySpan),
    action,
    loop: sound ? readLoop(node) : undefined,
    register: node.get("register")?.literal(),
    notify: (sound && node.get("notify")?.items()) || [],
    listen: (node.get("listen")?.items() ?? []).map((topic) => topic.literal()),
    changedWhen: loader.conditions(node.get("changed_when")),
    failedWhen: loader.conditions(node.get("failed_when")),
    ignoreErrors: ignoreErrors?.literal() === "true",
  };
}

function readLoop(node: YamlNode): Loop | undefined {
  const [loop, withItems, control] = ["loop", "with_items", "loop_control"].map((key) => node.get(key));
  if (loop && withItems)
    throw new Problem("schema", "a task has loop or with_items, not both", { span: withItems.keySpan });
  const items = loop ?? withItems;
  return (
    items && {
      items,
      flatten: items === withItems,
      variable: control?.get("loop_var")?.literal() ?? "item",
      index: control?.get("index_var")?.literal(),
      label: control?.get("label"),
    }
  );
}

export function readHandlers(list: YamlNode | undefined, above: Inherited, file: string, loader: Loader): Task[] {
  const steps = readTasks(list, above, [file], loader);
  if (steps.some((step) => step.kind === "flush")) {
    loader.diagnostics.error("unsupported", "a handler cannot flush handlers", { span: list?.span });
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
