import { toText, Unknown } from "../../common/value.js";
import { checkHostName } from "../../project/host-names.js";
import type { Task } from "../../project/model.js";
import { effectiveUser, setting } from "../../variables/keywords.js";
import { offlineVariables } from "../../variables/offline.js";
import { vetDelegate } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import { Planner } from "../planner.js";

/** Where a task runs, and as whom. */
export interface TaskTarget {
  /** The task's own planner, or one over the host that the task is delegated to. Both fill the same step. */
  readonly planner: Planner;
  readonly user: string;
}

/** Undefined if that cannot be told yet. */
export function targetOf(task: Task, scope: Variables, planner: Planner): TaskTarget | undefined {
  const { input, state, view, step } = planner;
  const { run, play, loginTo, readOnly } = input;
  const local = setting(task, "connection", scope) === "local" && input.login.kind !== "local";
  const named = setting(task, "delegate_to", scope) || (local ? "localhost" : input.host.name);
  if (named instanceof Unknown) return undefined;
  const name = toText(named);
  if (name === input.host.name) {
    const user = effectiveUser(task, input.login, scope);
    return user instanceof Unknown ? undefined : { planner, user };
  }

  checkHostName(name, task.settings.get("delegate_to")?.span);
  vetDelegate(name, scope);
  const host = run.inventory.host(name);
  const login = loginTo(host, play);
  const user = effectiveUser(task, login, scope, offlineVariables(run, host).within(play, task));
  if (user instanceof Unknown) return undefined;
  const delegate = { host: name, sudo: user !== login.user && login.user !== "root" };
  step.describe({ delegate });
  const there = state.forDelegate(name);
  const shellUser = delegate.sudo ? "root" : login.user;
  const seen = view.at(delegate, input.observedAt?.(delegate), there.predictions);
  return { planner: new Planner({ run, host, play, login, shellUser, loginTo, readOnly }, there, seen, step), user };
}
