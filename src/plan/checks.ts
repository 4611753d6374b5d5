import { Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { hasUnknown, toText } from "../common/value.js";
import { unitSourceAt } from "../formats/quadlet/names.js";
import type { CheckRecord } from "../host/generations.js";
import { isHeld } from "../host/holds.js";
import type { Query } from "../host/probe.js";
import { containersIn, monitoredIn } from "../host/probes/containers.js";
import { imagesIn } from "../host/probes/images.js";
import { isRunning, type UnitState, unitNamed } from "../host/probes/units.js";
import { checkKind } from "../modules/checks/index.js";
import { namedUser } from "../modules/conventions.js";
import type { ManagedFile } from "../modules/module.js";
import { evaluateArguments } from "../project/arguments.js";
import type { Check } from "../project/model.js";
import { allHold } from "../template/condition.js";
import { evaluate } from "../template/template.js";
import { effectiveUser } from "../variables/keywords.js";
import type { Variables } from "../variables/variables.js";
import type { Planner } from "./planner.js";
import { ownServices } from "./services/catalogue.js";
import { isSkipped } from "./services/operations.js";
import type { View } from "./view.js";

const DEFAULT_TIMEOUT = 10;

export type LocatedCheck = CheckRecord & { readonly span?: Span };

/** A service that must be up, with its state before it is watched. */
export interface Watched {
  readonly unit: string;
  readonly role?: string;
  readonly state: UnitState;
  /** This run started it. */
  readonly fresh: boolean;
  /** Why it need not be up. */
  readonly skipped?: "is held" | "is skipped by its condition";
}

/** The play's checks whose conditions may hold. Any task of a role can break the role, so its checks run whenever one task does. */
function selectedChecks(planner: Planner): { check: Check; scope: Variables }[] {
  const { play, run } = planner.input;
  const { entered, cut } = planner.state.flow;
  const excluded = ({ tags }: Check): boolean =>
    tags.some((tag) => tag === "never" || run.selection.options.skipTags?.includes(tag));
  const selected = (check: Check): boolean =>
    run.selection.includes(check) || (run.selection.runs(check.role) && !excluded(check));
  return [{ checks: play?.checks ?? [], outer: undefined }, ...entered].flatMap(({ checks, outer }) =>
    checks
      .filter((check) => !cut.has(check.role) && selected(check))
      .map((check) => ({ check, scope: planner.scope(check, outer) })),
  );
}

/** Evaluates the checks' arguments, for their errors and for the queries that they lead to. */
export function previewChecks(planner: Planner, attempt: (evaluate: () => unknown) => unknown): void {
  for (const { check, scope } of selectedChecks(planner))
    attempt(() => allHold(check.when, scope) !== false && evaluateArguments(check.action, scope));
}

/** The checks to run after a play, with all of their values. */
export function playChecks(planner: Planner): LocatedCheck[] {
  return selectedChecks(planner).flatMap(({ check, scope }) => {
    const applies = allHold(check.when, scope);
    if (applies === false) return [];
    const [{ schema }, span] = [check.action, check.action.args.keySpan];
    const given = evaluateArguments(check.action, scope);
    const named = namedUser(given);
    const args = named === undefined ? given : { ...given, home: planner.home(named) };
    const user = effectiveUser(check, planner.input.login, scope);
    const [name, timeout] = [check.name, check.timeout].map((node) => node && evaluate(node.value, scope));
    if (hasUnknown([applies, args, user]))
      throw new Problem("undecided", "this check needs a value that the host does not have", { span });
    return {
      name: name === undefined ? checkKind(schema).describe(args) : toText(name),
      span,
      role: check.role?.name,
      units: [...planner.state.services.desired].flatMap(([unit, { role, state }]) =>
        role === check.role && state === "started" ? unit : [],
      ),
      schema,
      args,
      // A check that names a user changes to that user by itself.
      user: (named === undefined ? undefined : planner.input.shellUser) ?? toText(user),
      timeout: Number(timeout ?? DEFAULT_TIMEOUT) || 0,
    };
  });
}

/** What a flush and verification will want to know of the containers of the unit that a file defines. */
export function containerNeeds({ path, content }: ManagedFile): Query[] {
  const { type, home = "" } = (content !== null && unitSourceAt(path)) || {};
  return type === "kube" || type === "container"
    ? [imagesIn(home), (type === "kube" ? containersIn : monitoredIn)(home)]
    : [];
}

/** Whether a unit is a one-shot that has run to its end. */
export function hasFinished({ ActiveState, Type, Result, RemainAfterExit }: UnitState): boolean {
  return ActiveState === "inactive" && Type === "oneshot" && Result === "success" && RemainAfterExit !== "yes";
}

export function excuseOf(unit: string, view: View): Watched["skipped"] {
  const state = view.see(unitNamed(unit));
  if (isHeld(state) && !isRunning(state)) return "is held";
  return !hasFinished(state) && isSkipped(unit, view) ? "is skipped by its condition" : undefined;
}

/** The services that should be up after a play: those that it wants or started, and its other units if they run. */
export function playServices(planner: Planner): Watched[] {
  const { view } = planner;
  const { services, resources } = planner.state;
  const own = ownServices(planner);
  const all = new Set([...services.desired.keys(), ...services.touched, ...own.keys()]);
  const units = [...all].filter((unit) => services.desired.get(unit)?.state !== "stopped");
  view.ask(units.map((unit) => unitNamed(unit)));
  return units.flatMap((unit) => {
    const [state, service, desired] = [view.see(unitNamed(unit)), own.get(unit), services.desired.get(unit)];
    const fresh = services.touched.has(unit);
    if (!fresh && (service?.triggered || !(desired || (isRunning(state) && !service?.oneShot)))) return [];
    const role = desired?.role ?? resources.declared.get(service?.path ?? "")?.role;
    return { unit, state, fresh, skipped: excuseOf(unit, view), role: role?.name };
  });
}
