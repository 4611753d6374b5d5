import type { Diagnostic, Diagnostics, Problem } from "../common/diagnostic.js";
import { extend } from "../common/extend.js";
import type { Span } from "../common/source.js";
import { applyMode } from "../formats/mode.js";
import { bareName, unitSourceAt } from "../formats/quadlet/names.js";
import { describeServices } from "../formats/quadlet/unit-set.js";
import type { Query } from "../host/probe.js";
import { isText, type ManagedFile } from "../modules/module.js";
import { managedNeeds } from "../modules/support/managed.js";
import type { Play } from "../project/model.js";
import type { Secrets } from "../template/secrets.js";
import type { GroupChange } from "../variables/run-inventory.js";
import { advanceAll } from "./advance.js";
import { containerNeeds, previewChecks } from "./checks.js";
import type { PlanInput } from "./input.js";
import { beginPlay } from "./plan.js";
import { Planner } from "./planner.js";
import { withoutHome } from "./resources/removal.js";
import { type Retention, textOf } from "./resources/resource.js";
import { unitNeeds } from "./services/objects.js";
import { START } from "./state.js";
import type { Step } from "./step.js";
import { checkVariables } from "./tasks/role-variables.js";

export interface OfflineFile extends ManagedFile {
  /** Whether its task runs depends on the host. */
  readonly conditional: boolean;
  readonly task?: Span;
}

/** What can be told of all of a host's plays with no connection. */
export interface OfflinePlan {
  readonly files: readonly OfflineFile[];
  readonly steps: readonly Step[];
  /** All that the run may declare. */
  readonly possible: readonly Retention[];
  /** The names of the services that its files define. */
  readonly units: readonly string[];
  /** The folders and files whose owner Podman sets. */
  readonly chowned: readonly string[];
  /** The queries for the facts that the tasks read. */
  readonly factQueries: readonly Query[];
  /** The queries that the first play's tasks are sure to ask. */
  taskQueries(): Query[];
  readonly groupChanges: ReadonlyMap<Play, readonly GroupChange[]>;
}

/**
 * Plans all of a host's plays with no connection, so that all that the host could say is unknown. That finds every error
 * that needs no host. `controllerWritten` says that another host's task may write files on the controller.
 */
export function planOffline(base: PlanInput, diagnostics: Diagnostics, controllerWritten = false): OfflinePlan {
  const { run, host } = base;
  const [files, groupChanges] = [new Map<string, OfflineFile>(), new Map<Play, readonly GroupChange[]>()];
  const [plays, factQueries]: [Step[][], Query[]] = [[], []];
  let [checkpoint, written] = [START, controllerWritten];
  for (const play of host.plays) {
    const input = { ...base, play };
    const planner = new Planner(input, beginPlay(input, checkpoint).resume());
    for (const role of play.roles.filter((each) => run.selection.runs(each)))
      diagnostics.add(...checkVariables(role, planner));
    const steps = advanceAll(planner);
    for (const step of steps) {
      if (step.status === "failed") diagnostics.add(...explain(step.problem, step, input, written));
      written ||= step.onController === true;
      for (const file of step.delegate ? [] : step.files) {
        files.set(file.path, extend(file, { conditional: step.conditional, task: step.span }));
        diagnostics.add(...exposure(file, step.span, run.secrets));
      }
    }
    previewChecks(planner, (evaluate) => diagnostics.attempt(evaluate));
    plays.push(steps);
    factQueries.push(...planner.view.needs);
    groupChanges.set(play, planner.state.flow.groupChanges);
    checkpoint = planner.state;
  }
  const { retained } = checkpoint.resources;
  const named = [...files.keys(), ...retained.flatMap((each) => (each.by === "path" ? each.path : []))];
  const paths = new Set([...named, ...named.map(withoutHome)]);
  const present = [...files.values()].filter(({ content }) => content !== null);
  const services = [
    ...describeServices(
      new Map(
        present.filter(({ path }) => unitSourceAt(path)).map(({ path, content }) => [path, textOf(content ?? "")]),
      ),
    ).values(),
  ];
  return {
    files: [...files.values()],
    units: services.flatMap(({ name, path }) => (path === undefined ? [] : bareName(name))),
    chowned: services.flatMap(({ chowned }) => chowned),
    steps: plays.flat(),
    possible: [
      ...retained.filter(({ by }) => by !== "path"),
      ...[...paths].map((path) => ({ by: "path", path, certain: true }) as const),
    ],
    factQueries,
    taskQueries: () =>
      (plays[0] ?? [])
        .filter(({ conditional, delegate }) => !conditional && !delegate)
        .flatMap((step) => [
          ...step.queries,
          ...step.files.flatMap((file) => [...managedNeeds(file), ...unitNeeds(file), ...containerNeeds(file)]),
        ]),
    groupChanges,
  };
}

/** How a file would show a secret to the host's other users. A vault may hold what is only private, so that is a warning. */
function exposure(
  { path, content, mode, secret }: ManagedFile,
  span: Span | undefined,
  secrets: Secrets,
): Diagnostic[] {
  const holds = (orHidden: boolean): boolean => isText(content) && secrets.surelyIn(content, orHidden);
  if (!secret && !holds(true)) return [];
  if (mode !== undefined && (applyMode(mode, 0, false) & 0o004) !== 0) {
    const message = `${path} holds a secret, and its mode lets every user read it`;
    const severity = holds(false) ? "error" : "warning";
    return [{ severity, code: "secret-exposed", message, span, hint: 'use a mode such as "0600" or "0640"' }];
  }
  if (!unitSourceAt(path)) return [];
  const message = `${path} holds a secret, and systemd shows a unit's settings to every user`;
  return [{ severity: "warning", code: "secret-in-unit", message, span, hint: "use env_file or podman_secret" }];
}

/** Ansible meets these errors only when a task runs, and projects rely on that. */
const ONLY_IF_REACHED = ["undefined", "file", "type", "mandatory", "no-handler"];

/** What a step's failure means while no host has been asked: an error, a warning, or nothing. */
function explain(
  problem: Problem,
  { conditional, span, taskId }: Step,
  { run, play }: PlanInput,
  controllerWritten: boolean,
): Diagnostic[] {
  // A failed assertion is its own host's failure, and must not hold back the others.
  if (problem.code === "task-failed")
    return conditional
      ? []
      : [{ severity: "warning", code: "will-fail", message: `this task will fail: ${problem.message}`, span }];
  // A fact with no exporter has its own error. Behind a condition on the host, a name may be for other hosts only.
  const excused = (name: string): boolean =>
    play?.roles.some((role) => role.requires.some(({ value }) => value === name)) === true ||
    (conditional &&
      [...run.project.inventory.hosts.values()].some(({ layers }) => layers.some((layer) => layer.has(name))));
  const mayPass = (code: string): boolean =>
    run.project.ansible &&
    (conditional ? ONLY_IF_REACHED.includes(code) : code === "file" && controllerWritten && taskId !== undefined);
  const when = conditional ? "if its condition turns out to hold" : "unless an earlier one makes the file";
  return problem.diagnostics
    .filter(({ code, message }) => code !== "undefined" || !excused(/^"(.*?)"/.exec(message)?.[1] ?? ""))
    .map((each) =>
      mayPass(each.code)
        ? { ...each, severity: "warning", code: "may-fail", message: `this task fails ${when}: ${each.message}` }
        : each,
    );
}
