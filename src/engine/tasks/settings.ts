import { Problem } from "../../common/diagnostic.js";
import type { Maybe, Value } from "../../common/value.js";
import { hasUnknown, isMap, toBoolean, toText, typeName, UNKNOWN, Unknown } from "../../common/value.js";
import type { Script } from "../../formats/shell.js";
import { sh } from "../../formats/shell.js";
import type { Inherited, Task } from "../../project/model.js";
import type { Scope } from "../../template/scope.js";
import { evaluate } from "../../template/template.js";
import type { Step } from "../step.js";
import type { Variables } from "../variables/variables.js";

/** The value of a keyword that a task has or inherits. */
export function setting({ settings }: Pick<Inherited, "settings">, key: string, scope: Scope): Value | undefined {
  const node = settings.get(key);
  try {
    return (node && evaluate(node.value, scope)) ?? undefined;
  } catch (error) {
    throw error instanceof Problem ? error.with({ span: node?.span }) : error;
  }
}

function asFlag(
  value: Value | undefined,
  key: string,
  { settings }: Pick<Inherited, "settings">,
): Maybe<boolean> | undefined {
  if (value === undefined || value instanceof Unknown) return value;
  const found = toBoolean(value);
  if (found === undefined) throw new Problem("type", `${key} must be true or false`, { span: settings.get(key)?.span });
  return found;
}

/** A keyword that is true or false. While it is unknown, the step waits, and it counts as not given. */
export function flag(task: Task, key: string, scope: Scope, step: Step): boolean | undefined {
  const found = asFlag(setting(task, key, scope), key, task);
  if (!(found instanceof Unknown)) return found;
  step.decided = false;
  return undefined;
}

/** As in Ansible, the variable beats the keyword. `target` has the variables of the host that the task runs on. */
export function becomes(
  task: Pick<Inherited, "settings">,
  scope: Variables,
  target: Variables = scope,
): Maybe<boolean> {
  return asFlag(target.given("ansible_become") ?? setting(task, "become", scope), "become", task) ?? false;
}

/** Who a task or a check runs as. */
export function effectiveUser(
  task: Pick<Inherited, "settings">,
  login: string,
  scope: Variables,
  target: Variables = scope,
): Maybe<string> {
  const other = becomes(task, scope, target);
  if (other !== true) return other === false ? login : other;
  const user = target.given("ansible_become_user") ?? setting(task, "become_user", scope) ?? "root";
  return user instanceof Unknown ? user : toText(user);
}

/** The `export` for a task's `environment`. */
export function environmentOf({ environment }: Task, scope: Scope): Maybe<Script> {
  const pairs = environment.flatMap(({ value, span }): [string, Value][] => {
    const map = evaluate(value, scope) ?? {};
    if (map instanceof Unknown) return [["", map]];
    if (!isMap(map)) throw new Problem("type", `environment must be a map, but is ${typeName(map)}`, { span });
    const odd = Object.keys(map).find((name) => !/^[A-Za-z_]\w*$/.test(name));
    if (odd !== undefined) throw new Problem("type", `"${odd}" cannot name an environment variable`, { span });
    return Object.entries(map).filter(([, each]) => each !== null);
  });
  if (hasUnknown(pairs)) return UNKNOWN;
  return pairs.length > 0 ? sh`export ${pairs.map(([name, value]) => `${name}=${toText(value)}`)};` : sh``;
}
