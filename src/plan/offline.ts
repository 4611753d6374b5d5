import type { Diagnostic, Diagnostics, Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { connectionOf, warnOfHostKeyChecking } from "../fleet/connection.js";
import { applyMode } from "../formats/mode.js";
import { unitSourceAt } from "../formats/quadlet/names.js";
import type { ManagedFile } from "../modules/module.js";
import { isText } from "../modules/module.js";
import { evaluateArguments } from "../project/arguments.js";
import type { Play } from "../project/model.js";
import { allHold } from "../template/condition.js";
import type { HostInfo, RunContext } from "../variables/run-context.js";
import { walkAll } from "./advance.js";
import { Walk } from "./planner.js";
import { withoutHome } from "./resources/removal.js";
import { stackOf } from "./resources/stack-state.js";
import { Progress } from "./state.js";
import type { Step } from "./step.js";
import type { GroupChange } from "./tasks/regroup.js";
import { EVERYTHING } from "./tasks/retain.js";
import { checkVariables } from "./tasks/role-variables.js";

export interface OfflineFile extends ManagedFile {
  /** Whether its task runs depends on the host. */
  readonly conditional: boolean;
  readonly task?: Span;
}

export interface OfflinePlan {
  readonly files: OfflineFile[];
  readonly steps: readonly Step[];
  /** Those of the host's first play. */
  readonly opening: readonly Step[];
  /** Every path that the run may write, and the ids of tasks whose paths only the host can tell. */
  readonly possible: ReadonlySet<string>;
  /** What `add_host` and `group_by` ask for in each play. */
  readonly joining: ReadonlyMap<Play, readonly GroupChange[]>;
}

/**
 * Walks all of a host's plays with no connection, so that all that the host could say is unknown.
 * That finds every error that needs no host, and gives the files that the host would get.
 */
export function planOffline(run: RunContext, host: HostInfo, diagnostics: Diagnostics): OfflinePlan {
  if (host.inventory.locked) {
    diagnostics.add(...host.inventory.locked.diagnostics);
    return { files: [], steps: [], opening: [], possible: new Set(), joining: new Map() };
  }
  const login = diagnostics.attempt(() => connectionOf(run, host))?.user ?? "root";
  diagnostics.attempt(() => stackOf(run, host));
  if (run.project.ansible) warnOfHostKeyChecking(run, host, diagnostics);
  const progress = new Progress();
  const joining = new Map<Play, readonly GroupChange[]>();
  const blocked = new Set<string>();
  const walked: Step[][] = [];
  const files = new Map<string, OfflineFile>();
  for (const play of host.plays) {
    progress.beginPlay();
    const walk = new Walk({ run, host, login }, play, progress);
    for (const role of play.roles.filter((each) => run.selection.runs(each)))
      diagnostics.add(...checkVariables(role, walk));
    progress.next(run.selection.agenda(play, false));
    const steps = walkAll(walk);
    walked.push(steps);
    joining.set(play, progress.joining);
    for (const step of steps) {
      if (step.problem) report(step.problem, step, walk, diagnostics);
      run.writesOnController ||= step.onController;
      if (step.blocked && step.taskId !== undefined) blocked.add(step.taskId);
      for (const key of step.mayWrite) blocked.add(key);
      for (const file of step.delegatedTo === undefined ? step.files : []) {
        files.set(file.path, { ...file, conditional: step.conditional, task: step.span });
        diagnostics.add(...exposure(file, run).map((each) => ({ ...each, span: step.span })));
      }
    }
    if (progress.ledger.spared.has(EVERYTHING)) blocked.add(EVERYTHING);
    for (const { check: each, outer } of run.selection.checksOf(walk)) {
      const scope = walk.scope(each, outer);
      diagnostics.attempt(() => allHold(each.when, scope) !== false && evaluateArguments(each.action, scope));
    }
  }
  return {
    files: [...files.values()],
    steps: walked.flat(),
    opening: walked[0] ?? [],
    joining,
    possible: new Set([...files.keys(), ...[...files.keys()].map(withoutHome), ...blocked]),
  };
}

/** How a file would show a secret to the host's other users. A vault may hold what is only private, so that is a warning. */
function exposure({ path, content, mode, secret }: ManagedFile, { secrets }: RunContext): Diagnostic[] {
  const holds = (orHidden: boolean): boolean => isText(content) && secrets.surelyIn(content, orHidden);
  if (!secret && !holds(true)) return [];
  if (mode !== undefined && (applyMode(mode, 0, false) & 0o004) !== 0) {
    const message = `${path} holds a secret, and its mode lets every user read it`;
    return [
      {
        severity: holds(false) ? "error" : "warning",
        code: "secret-exposed",
        message,
        hint: 'use a mode such as "0600" or "0640"',
      },
    ];
  }
  const message = `${path} holds a secret, and systemd shows a unit's settings to every user`;
  return unitSourceAt(path)
    ? [{ severity: "warning", code: "secret-in-unit", message, hint: "use env_file or podman_secret" }]
    : [];
}

const DEPENDS_ON_REACHING = ["undefined", "file", "type", "mandatory", "no-handler"];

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
  // Ansible looks at a task only when it runs, and projects rely on that. A plan settles these before it changes anything.
  const mayPass = ({ code }: Diagnostic): boolean =>
    run.project.ansible &&
    (step.conditional
      ? DEPENDS_ON_REACHING.includes(code)
      : code === "file" && run.writesOnController && step.taskId !== undefined);
  const when = step.conditional ? "if its condition turns out to hold" : "unless an earlier one makes the file";
  diagnostics.add(
    ...problem.diagnostics
      .filter(({ code, message }) => code !== "undefined" || !excused(/^"(.*?)"/.exec(message)?.[1] ?? ""))
      .map(
        (each): Diagnostic =>
          mayPass(each)
            ? { ...each, severity: "warning", code: "may-fail", message: `this task fails ${when}: ${each.message}` }
            : each,
      ),
  );
}
