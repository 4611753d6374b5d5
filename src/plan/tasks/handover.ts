import { Problem } from "../../common/diagnostic.js";
import type { HandoverContext } from "../../modules/module.js";
import { type Action, HANDOVER, type Task } from "../../project/model.js";
import { evaluate } from "../../template/template.js";
import { timeLimit } from "../../variables/keywords.js";
import type { RunContext } from "../../variables/run-context.js";
import type { Variables } from "../../variables/variables.js";
import type { Planner } from "../planner.js";
import type { TaskTarget } from "./target.js";

/** Which of Ansible's modules an action would be handed to. */
export function handoverOf(
  { handover }: Action,
  { project }: RunContext,
): Pick<HandoverContext, "module" | "ownModule"> {
  const module = handover?.module ?? "";
  return { module, ownModule: handover !== undefined && project.content.fileOf("module", module) !== undefined };
}

/** What it takes to hand a task to the user's Ansible. Undefined for a task that tsdeploy runs itself. */
export function handoverContext(
  task: Task,
  { planner: target, user }: TaskTarget,
  checking: boolean,
  scope: Variables,
  { input, step, state }: Planner,
): HandoverContext | undefined {
  const { handover, schema } = task.action;
  if (schema !== HANDOVER || !handover) return undefined;
  const { run, login } = input;
  const delegated = target.input.host !== input.host;
  const interpreter = delegated ? undefined : scope.given("ansible_python_interpreter");
  return {
    ...handoverOf(task.action, run),
    collections: handover.collections,
    groupDefaults: Object.fromEntries(
      [...handover.groupDefaults].map(([group, { value }]) => [group, evaluate(value, scope)]),
    ),
    host: target.input.host.name,
    interpreter: typeof interpreter === "string" ? interpreter : undefined,
    seconds: timeLimit(task, scope),
    paths: run.controller.ansiblePaths,
    checking: checking || input.dryRun === true,
    pending: state.resources.changedAt > 0,
    hidden: step.info.hides === "all",
    selfDelegated: !delegated && task.settings.has("delegate_to"),
    directConnection() {
      const hint = "run rsync with command";
      if (delegated)
        throw new Problem("unsupported", `${handover.module} can be delegated only to the task's own host`, { hint });
      const ssh = input.directConnection?.();
      return ssh ? { ...ssh, ansible_become: user !== login.user, ansible_become_user: user } : {};
    },
  };
}
