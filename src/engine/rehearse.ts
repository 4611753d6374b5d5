import { type Diagnostics, Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { applyMode } from "../formats/mode.js";
import type { ManagedFile } from "../modules/module.js";
import { evaluateArguments } from "../project/action.js";
import type { Role } from "../project/model.js";
import { check } from "../project/schema.js";
import { YamlNode } from "../project/yaml.js";
import { allHold } from "../template/condition.js";
import { UNKNOWN, type ValueMap } from "../template/value.js";
import { walkAll } from "./advance.js";
import { connectionOf } from "./connection.js";
import type { HostInfo, RunContext } from "./context.js";
import { stackOf } from "./memory.js";
import { Progress } from "./progress.js";
import { withoutHome } from "./removal.js";
import type { Step } from "./step.js";
import { Walk } from "./walk.js";

export interface RehearsedFile extends ManagedFile {
  /** Whether its task runs depends on the host. */
  readonly conditional: boolean;
  readonly task?: Span;
}

export interface Rehearsal {
  readonly files: RehearsedFile[];
  /** Every path that the run may write, and the ids of tasks whose paths only the host can tell. */
  readonly possible: ReadonlySet<string>;
}

/**
 * Walks all of a host's plays with no connection, so that all that the host could say is unknown.
 * That finds every error that needs no host, and gives the files that the host would get.
 */
export function rehearse(run: RunContext, host: HostInfo, diagnostics: Diagnostics): Rehearsal {
  const login = diagnostics.attempt(() => connectionOf(run, host))?.user ?? "root";
  diagnostics.attempt(() => stackOf(run, host));
  const progress = new Progress();
  const blocked = new Set<string>();
  const files = new Map<string, RehearsedFile>();
  for (const play of host.plays) {
    const walk = new Walk({ run, host, login }, play, progress);
    for (const role of play.roles.filter((each) => run.selection.runs(each))) checkVariables(role, walk, diagnostics);
    progress.next(run.selection.agenda(play, false));
    for (const step of walkAll(walk)) {
      if (step.problem) report(step.problem, step, walk, diagnostics);
      if (step.blocked && step.taskId !== undefined) blocked.add(step.taskId);
      for (const file of step.files) {
        files.set(file.path, { ...file, conditional: step.conditional, task: step.span });
        if (exposesSecret(file, run)) {
          diagnostics.error("secret-exposed", `${file.path} holds a secret, and its mode lets every user read it`, {
            span: step.span,
            hint: 'use a mode such as "0600" or "0640"',
          });
        }
      }
    }
    for (const each of run.selection.checksOf(play)) {
      const scope = walk.scope(each);
      diagnostics.attempt(() => allHold(each.when, scope) !== false && evaluateArguments(each.action, scope));
    }
  }
  return {
    files: [...files.values()],
    possible: new Set([...files.keys(), ...[...files.keys()].map(withoutHome), ...blocked]),
  };
}

function exposesSecret({ content, mode }: ManagedFile, { secrets }: RunContext): boolean {
  if (mode === undefined || content === null || Buffer.isBuffer(content)) return false;
  return (applyMode(mode, 0, false) & 0o004) !== 0 && secrets.surelyIn(content);
}

function report(problem: Problem, step: Step, { run, play }: Walk, diagnostics: Diagnostics): void {
  const { inventory } = run.project;
  // A fact with no exporter has its own error. Behind a condition on the host, a name may be for other hosts only.
  const excused = (name: string): boolean =>
    play?.roles.some((role) => role.requires.some(({ value }) => value === name)) === true ||
    (step.conditional && [...inventory.hosts.values()].some(({ layers }) => layers.some((layer) => layer.has(name))));
  if (problem.code === "task-failed") {
    // A failed assertion is its host's failure, and must not hold back the others.
    if (!step.conditional)
      diagnostics.warn("will-fail", `this task will fail: ${problem.message}`, { span: step.span });
    return;
  }
  diagnostics.add(
    ...problem.diagnostics.filter(
      ({ code, message }) => code !== "undefined" || !excused(/^"(.*?)"/.exec(message)?.[1] ?? ""),
    ),
  );
}

/** Validates the variables that a role's schema names, and points at where each was set. */
function checkVariables(role: Role, walk: Walk, diagnostics: Diagnostics): void {
  const scope = walk.scope({ role });
  const { schema } = role;
  const applies = (): boolean => {
    try {
      return allHold(role.when, scope) !== false;
    } catch (error) {
      if (error instanceof Problem) return false;
      throw error;
    }
  };
  if (!schema || !applies()) return;
  const values: ValueMap = {};
  const origins = new Map<string, YamlNode>();
  for (const name of new Set([...Object.keys(schema.schema.properties ?? {}), ...(schema.schema.required ?? [])])) {
    const origin = scope.origin(name);
    try {
      const value = scope.get(name);
      if (value !== undefined) values[name] = value;
      else if (walk.host.plays.some((play) => walk.run.settersIn(play).has(name))) values[name] = UNKNOWN;
    } catch (error) {
      // It may use a result that a task has yet to register. If not, the task that reads it says so.
      if (!(error instanceof Problem)) throw error;
      values[name] = UNKNOWN;
    }
    if (origin) origins.set(name, origin);
  }
  const found = check(schema, values, new YamlNode(null, role.span, origins), `the role ${role.name}`);
  diagnostics.add(
    ...found.map((each) => ({ ...each, hint: each.hint ?? `see the schema in ${role.name}'s meta/main.yml` })),
  );
}
