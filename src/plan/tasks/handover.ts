import { homedir } from "node:os";
import { resolve } from "node:path";
import { searchPathsOf } from "../../ansible/installation.js";
import { Problem } from "../../common/diagnostic.js";
import { toText, Unknown, type ValueMap } from "../../common/value.js";
import type { Connection } from "../../fleet/connection.js";
import { quote } from "../../formats/shell.js";
import type { HandoverContext } from "../../modules/module.js";
import { handedOver, isBeyondUs } from "../../project/action.js";
import { evaluateArguments, evaluateWritten, UNNAMED } from "../../project/arguments.js";
import { type Action, HANDOVER, type Handover, type Task } from "../../project/model.js";
import { expanded } from "../../template/helpers/helper.js";
import { evaluate } from "../../template/template.js";
import { timeLimit } from "../../variables/keywords.js";
import { vetControllerPath, vetModule } from "../../variables/trust.js";
import type { Variables } from "../../variables/variables.js";
import type { Walk } from "../planner.js";

/** A task's arguments, and who runs it. Where a template gives a value that our module lacks, that is Ansible. */
export function resolveAction(action: Action, scope: Variables): { action: Action; args: ValueMap } {
  if (action.chosen) {
    const name = evaluate(action.chosen.name.value, scope);
    if (name instanceof Unknown) return { action, args: { [UNNAMED]: name } };
    vetModule(toText(name), scope);
    const named = action.chosen.read(toText(name));
    if (!named.schema.startsWith("tasks/")) return resolveAction(named, scope);
    throw new Problem("unsupported", `${named.subject} cannot be named by a template`);
  }
  const forAnsible = (each: Action): { action: Action; args: ValueMap } => {
    const given = [...evaluateWritten(each, scope)].filter(([key, value]) => value !== null || key === UNNAMED);
    return { action: each, args: expanded(Object.fromEntries(given)) as ValueMap };
  };
  if (action.schema === HANDOVER) return forAnsible(action);
  try {
    return { action, args: evaluateArguments(action, scope) };
  } catch (error) {
    if (!action.handover || !(error instanceof Problem) || !isBeyondUs(error.diagnostics)) throw error;
    return forAnsible(handedOver(action, action.handover, error.diagnostics));
  }
}

/** `walk` is over the host that the task runs on, and `own` over the task's own host. */
export function handoverContext(
  task: Task,
  handover: Handover,
  user: string,
  scope: Variables,
  walk: Walk,
  own: Walk,
): HandoverContext {
  const { run, step, subject, play, progress } = own;
  const interpreter = walk === own ? scope.given("ansible_python_interpreter") : undefined;
  return {
    ...handover,
    groupDefaults: Object.fromEntries(
      [...handover.groupDefaults].map(([group, { value }]) => [group, evaluate(value, scope)]),
    ),
    ownModule: run.project.content.fileOf("module", handover.module) !== undefined,
    host: walk.host.name,
    interpreter: typeof interpreter === "string" ? interpreter : undefined,
    seconds: timeLimit(task, scope),
    paths: searchPathsOf(run.project.content),
    checking: subject.planning === true,
    pending: progress.ledger.changedAt > 0,
    hidden: step.hides === "all",
    sandbox: run.project.sandbox,
    selfDelegated: walk === own && task.settings.has("delegate_to"),
    controllerPath(path) {
      vetControllerPath(path, scope);
      return (
        resolve(play?.base.folders[0] ?? run.project.root, path.replace(/^~(?=\/|$)/, homedir())) +
        (path.endsWith("/") ? "/" : "")
      );
    },
    directConnection() {
      if (step.delegatedTo !== undefined)
        throw new Problem("unsupported", `${handover.module} can be delegated only to the task's own host`, {
          hint: "run rsync with command",
        });
      const { route } = subject;
      return route ? { ...sshVariables(route), ansible_become: user !== route.user, ansible_become_user: user } : {};
    },
  };
}

/** For `synchronize`, which runs rsync over the system's ssh. They lead to the address that the run itself has reached. */
function sshVariables(route: Connection): ValueMap {
  if (route.kind === "local") return { ansible_connection: "local" };
  const common = { ansible_connection: "ssh", ansible_host: route.target.host, ansible_user: route.user };
  const words = (all: readonly string[]): string => all.map(quote).join(" ");
  if (route.kind === "openssh") return { ...common, ansible_ssh_args: words(route.target.args) };
  const { port, identities, knownHosts, hostKeyAlias, jump, proxyCommand, password } = route.target;
  if (jump || password !== undefined)
    throw new Problem("unsupported", "synchronize cannot use a jump host or a password", {
      hint: "set ansible_connection: openssh, with a key",
    });
  const options = [
    "StrictHostKeyChecking=yes",
    "BatchMode=yes",
    `UserKnownHostsFile=${knownHosts.join(" ")}`,
    ...identities.map((path) => `IdentityFile=${path}`),
    ...(hostKeyAlias === undefined ? [] : [`HostKeyAlias=${hostKeyAlias}`]),
    ...(proxyCommand === undefined ? [] : [`ProxyCommand=${proxyCommand}`]),
  ];
  return {
    ...common,
    ansible_port: port,
    ansible_ssh_args: words(["-F", "none", ...options.flatMap((each) => ["-o", each])]),
  };
}
