import { Problem } from "../common/diagnostic.js";
import { isJinja } from "../common/source.js";
import {
  hasUnknown,
  isMap,
  type Maybe,
  toBoolean,
  toText,
  typeName,
  UNKNOWN,
  Unknown,
  type Value,
} from "../common/value.js";
import { str } from "../formats/python/values.js";
import { type Script, sh } from "../formats/shell.js";
import type { Inherited, Task } from "../project/model.js";
import type { YamlNode } from "../project/yaml.js";
import type { Scope } from "../template/scope.js";
import { evaluate } from "../template/template.js";
import type { Variables } from "./variables.js";

/** How tsdeploy signs in to a host. With the kind `local`, the host is the controller itself. */
export interface Login {
  readonly user: string;
  readonly kind: "local" | "ssh" | "openssh";
}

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

/** The value of a keyword that is true or false. */
export function flag(task: Task, key: string, scope: Scope): Maybe<boolean> | undefined {
  return asFlag(setting(task, key, scope), key, task);
}

/** Whether a task has `become`. As in Ansible, the variable beats the keyword. `target` has the variables of the host that the task runs on. */
export function becomes(
  task: Pick<Inherited, "settings">,
  scope: Variables,
  target: Variables = scope,
): Maybe<boolean> {
  return asFlag(target.given("ansible_become") ?? setting(task, "become", scope), "become", task) ?? false;
}

/** Whom Ansible would sign in as for a task. We have signed in once already, as `connected`, and switch to that user. */
export function loginOf(connected: string, scope: Variables): Maybe<string> {
  const user = scope.sources.run.project.ansible
    ? scope.origin("ansible_ssh_user")
      ? scope.given("ansible_ssh_user")
      : scope.given("ansible_user")
    : undefined;
  return user instanceof Unknown ? user : toText(user ?? connected);
}

/** The accepted values of each keyword. They all behave alike, since one root shell switches to every other user. */
const BECOME = {
  become_method: /^(ansible\.builtin\.|community\.general\.)?(sudo|su|machinectl)$/,
  become_exe: /^(sudo +)?(\/usr)?(\/bin\/)?(sudo|su|machinectl)( +-i?)?$/,
  become_flags: /^(\s*(-[HSniElq]*|--login|--quiet|(-s|--shell)[ =]?\/\S+)(?=\s|$))*\s*$/,
};

/** A task's `become_method`. It throws for a way to become that we do not have. */
export function becomeMethod(task: Pick<Inherited, "settings">, scope: Variables, target: Variables = scope): string {
  if (!scope.sources.run.project.ansible) return "sudo";
  const [method] = Object.entries(BECOME).map(([key, allowed]) => {
    const value = target.given(`ansible_${key}`) ?? setting(task, key, scope);
    if (value === undefined || value instanceof Unknown || allowed.test(toText(value))) return toText(value ?? "sudo");
    throw new Problem("unsupported", `${key} cannot be ${JSON.stringify(toText(value))}`, {
      span: (target.origin(`ansible_${key}`) ?? task.settings.get(key))?.span,
      hint: "tsdeploy becomes root with sudo or su, and from there any other user",
    });
  });
  return method?.replace(/.*\./, "") ?? "sudo";
}

/** A keyword that counts something. Zero, and a value that is not known yet, are as if it were not given. */
export function count(task: Task, key: string, scope: Scope): number | undefined {
  const value = setting(task, key, scope);
  if (value === undefined || value instanceof Unknown) return undefined;
  if (/^\d+$/.test(toText(value))) return Number(toText(value)) || undefined;
  throw new Problem("type", `${key} must be a whole number`, { span: task.settings.get(key)?.span });
}

/** The seconds of a task's `async`, if it has `poll: 0`. */
export function backgroundSeconds(task: Task, scope: Scope): number | undefined {
  return toText(setting(task, "poll", scope) ?? null) === "0" ? count(task, "async", scope) : undefined;
}

/** The seconds after which a task's change is ended. */
export function timeLimit(task: Task, scope: Scope): number | undefined {
  const limits = [count(task, "timeout", scope), count(task, "async", scope)].filter((each) => each !== undefined);
  return limits.length > 0 ? Math.min(...limits) : undefined;
}

/** Who a task or a check runs as. */
export function effectiveUser(
  task: Pick<Inherited, "settings">,
  login: Login,
  scope: Variables,
  target: Variables = scope,
): Maybe<string> {
  const other = becomes(task, scope, target);
  if (other instanceof Unknown) return other;
  if (!other) return login.kind === "local" ? login.user : loginOf(login.user, target);
  becomeMethod(task, scope, target);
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
    const spelled = (each: Value): Value => (isJinja(span) && !hasUnknown(each) ? str(each) : each);
    return Object.entries(map).flatMap(([name, each]) =>
      each === null ? [] : [[name, spelled(each)] as [string, Value]],
    );
  });
  if (hasUnknown(pairs)) return UNKNOWN;
  return pairs.length > 0 ? sh`export ${pairs.map(([name, value]) => `${name}=${toText(value)}`)};` : sh``;
}

/** The number of seconds or tries that a keyword gives. While it is unknown, it counts as 0. */
export function amount(node: YamlNode, scope: Scope): number {
  const value = evaluate(node.value, scope);
  if (value instanceof Unknown) return 0;
  if (/^\d+(\.\d+)?$/.test(toText(value))) return Number(value);
  throw new Problem("type", `this must be a number, but is ${typeName(value)}`, { span: node.span });
}
