import { resolve } from "node:path";
import { kindOf, readText } from "../project/text-file.js";
import { parseDotenv } from "./dotenv.js";
import { holdsSecret, using } from "./interpolate.js";
import type { ComposeNode } from "./node.js";
import { inert } from "./templates.js";
import { Text, type Variable } from "./text.js";
import type { Unit } from "./unit.js";

/** A value, or the variable that would give it and is not set. */
type Entry = Text | Variable;

/** Keeps a password out of the tasks, by making a secret variable of it. */
function hidden(name: string, text: Text, { draft }: Unit): Text {
  if (!holdsSecret(name, text)) return text;
  const [only] = text.uses;
  if (only && only.end - only.start === text.value.length) {
    only.variable.secret = true;
    return text;
  }
  // Services that have the same password under the same name share the variable.
  const place = [text.value, ...text.uses.map(({ variable }) => variable.name)].join("\0");
  return using(draft.options.variables.get(name, place, text), text);
}

/** The entries of a service's `env_file` or `label_file`. A value may use `known`, and the lines before it. */
export function readEnvFiles(
  list: ComposeNode | undefined,
  known: ReadonlyMap<string, Text>,
  unit: Unit,
): Map<string, Text> {
  const { draft } = unit;
  const entries = new Map<string, Text>();
  for (const each of list?.items ?? []) {
    const { folder, interpolator } = each.place.origin;
    const written = (each.get("path") ?? each).pin();
    const path = resolve(folder, written.replace(`${draft.home}/`, `${draft.options.folder}/`));
    if (kindOf(path) !== "file") {
      if (each.get("required")?.flag() !== false)
        draft.leaveOut(each, `the file ${written}`, "it does not exist, so the container lacks what it would set");
      continue;
    }
    const raw = each.get("format")?.pin() === "raw";
    const visible = new Map<string, Entry>([...entries, ...known, ...interpolator.environment]);
    const inFile = interpolator.with(visible);
    for (const { name, written: value, span } of parseDotenv(readText(path), raw)) {
      const read = value === undefined ? inFile.inherit(name) : inFile.resolve(value, span);
      if (!(read instanceof Text)) continue;
      // A project's .env is often an env_file too. Its lines are then the role's variables, so that both uses change together.
      const shared = draft.options.dotenvs.get(path)?.get(name);
      const text = shared?.value?.value === read.value ? using(shared, shared.value) : hidden(name, read, unit);
      entries.set(name, text);
      if (!known.has(name) && !interpolator.environment.has(name)) visible.set(name, text);
    }
  }
  return entries;
}

/** Adds the task for a service's env file, and names the file in its unit. */
export function addEnvironment(unit: Unit): void {
  const { draft, service, Container, name: serviceName } = unit;
  const own = new Map<string, Entry>();
  for (const [key, node] of service.get("environment")?.entries ?? []) {
    const name = node.place.key?.pin() ?? key;
    const value = node.content === null ? node.place.origin.interpolator.inherit(name) : node.text;
    own.set(name, value instanceof Text ? hidden(name, value, unit) : value);
  }
  const known = new Map([...own].filter((entry): entry is [string, Text] => entry[1] instanceof Text));
  const all = new Map<string, Entry>([...readEnvFiles(service.get("env_file"), known, unit), ...own]);

  const inFile: [string, string][] = [];
  const inUnit = new Map<string, ComposeNode>();
  let optional = false;
  for (const [name, value] of all) {
    // Podman's env files hold neither a line break nor every name.
    const fits = /^[A-Za-z_][\w.-]*$/.test(name);
    if (value instanceof Text) {
      if (fits && !/[\n\r]/.test(value.value)) inFile.push([name, draft.templates.data(value)]);
      else inUnit.set(name, service.with(value));
    } else if (fits && !value.pinned) {
      inFile.push([name, `{{default ${draft.templates.declare(value).name} null}}`]);
      optional = true;
    }
  }
  Container.Environment = draft.pairs(inUnit);
  if (inFile.length === 0) return;
  Container.EnvironmentFile = `${draft.home}/${draft.unit(serviceName)}.env`;
  draft.tasks.push({
    name: inert(`Write the environment of ${serviceName}`),
    env_file: { dest: Container.EnvironmentFile, omit_null: optional || undefined, vars: Object.fromEntries(inFile) },
  });
}
