import { Diagnostics } from "../common/diagnostic.js";
import type { ValueMap } from "../common/value.js";
import { moduleCatalogue } from "../modules/index.js";
import { lintFiles } from "../plan/lint.js";
import { type OfflinePlan, planOffline } from "../plan/offline.js";
import { summarizeForeign } from "../project/foreign-project.js";
import type { Project } from "../project/model.js";
import {
  type HostReport,
  makeReport,
  type Report,
  type ReportedDiagnostic,
  reportDiagnostic,
  untouched,
} from "../report/report.js";
import type { Controller } from "../variables/controller.js";
import type { LoginOptions } from "../variables/run-context.js";
import { type HostInfo, RunContext } from "../variables/run-context.js";
import { regroup } from "../variables/run-inventory.js";
import { Selection, type SelectionOptions } from "../variables/selection.js";
import { connectionOf } from "./connection.js";
import { checkHandovers, type HandedAction } from "./handover-check.js";
import { rolloutOf } from "./rollout.js";

export interface ValidateOptions extends SelectionOptions, LoginOptions {}

interface Depth {
  /** Values that beat each host's variables. */
  readonly given?: ReadonlyMap<string, ValueMap>;
  readonly onPlan?: (host: HostInfo, rehearsal: OfflinePlan) => void;
  /** No task will run, so only how to connect matters: a broken role must not stand in the way of a rollback. */
  readonly connectOnly?: boolean;
  /** No host will be asked, so the project must be whole in itself. */
  readonly offline?: boolean;
  /** What the run may do on the controller. The default is nothing. */
  readonly purpose?: Controller["purpose"];
}

/** A run that has been checked as far as it can be without a connection. */
export class Validation {
  readonly diagnostics = new Diagnostics();
  /** Undefined if the project could not even be read. */
  readonly run: RunContext | undefined;
  readonly hosts: readonly HostInfo[] = [];

  /** The modules that the user's Ansible is to run. */
  ansibleModules: readonly string[] = [];

  constructor(
    private readonly project: Project,
    options: ValidateOptions,
    private readonly depth: Depth = {},
  ) {
    const { diagnostics } = this;
    const { given, connectOnly, offline, purpose = connectOnly ? "read" : "validate" } = depth;
    if (!project.whole || !connectOnly) diagnostics.add(...project.diagnostics);
    if (!project.whole) return;
    const anyHost = connectOnly === true && project.plays.length === 0;
    const run = new RunContext(project, new Selection(project, options, diagnostics, !anyHost), options);
    this.run = run;
    run.controller.purpose = purpose;
    this.hosts = run.selection.hosts.map((name) => run.host(name)).filter((host) => anyHost || host.plays.length > 0);
    if (given) {
      // This tells which files the project names by itself, and which only through the facts.
      for (const host of this.hosts) planOffline(run, host, new Diagnostics());
      run.givenFacts = true;
      for (const [host, values] of given) run.overrides.set(host, values);
    }
    for (const play of project.plays) rolloutOf(play, run, diagnostics);
    if (connectOnly) {
      for (const host of this.hosts) diagnostics.attempt(() => connectionOf(run, host));
      return;
    }
    if (purpose !== "validate") requireAnswers(run, diagnostics);
    const joinings = this.admit(this.hosts, diagnostics);
    // A run checks the hosts that `add_host` brings when it has them. With no run, those that need no host are checked here.
    for (const play of offline ? project.plays : []) {
      const added =
        diagnostics.attempt(() =>
          regroup(
            run,
            play,
            joinings.flatMap((joining) => joining.get(play) ?? []),
          ),
        ) ?? [];
      this.hosts = [...this.hosts, ...added];
      joinings.push(...this.admit(added, diagnostics));
    }
  }

  /** Checks some hosts' plays. Gives what their `add_host` and `group_by` ask for, as far as that needs no host. */
  admit(hosts: readonly HostInfo[], diagnostics: Diagnostics): OfflinePlan["joining"][] {
    const { run, project, depth } = this;
    if (!run || hosts.length === 0) return [];
    // A unit that the project lacks may be on the host, or in a task that is left out. Where there is a host, its generator decides.
    const sure = depth.offline === true && !run.selection.partial;
    const handed = new Set<HandedAction>();
    const joinings = hosts.map((host) => {
      const rehearsal = planOffline(run, host, diagnostics);
      const own = rehearsal.steps.flatMap((step) => step.handed ?? []) as HandedAction[];
      for (const action of own) handed.add(action);
      const findings = diagnostics.attempt(() => lintFiles(rehearsal.files, run, host)) ?? [];
      // A task that Ansible runs, or whose files only the host can name, may write any unit.
      const whole = sure && !(project.ansible && (own.length > 0 || rehearsal.steps.some(({ blocked }) => blocked)));
      diagnostics.add(...findings.filter(({ code }) => whole || code !== "missing-unit"));
      depth.onPlan?.(host, rehearsal);
      return rehearsal.joining;
    });
    diagnostics.add(...run.files.warnings.all);
    const names =
      handed.size > 0 ? checkHandovers([...handed], project, [...moduleCatalogue(true).keys()], diagnostics) : [];
    this.ansibleModules = [...new Set([...this.ansibleModules, ...names])];
    return joinings;
  }

  get reported(): ReportedDiagnostic[] {
    return summarizeForeign(this.diagnostics.all, this.project).map((each) =>
      reportDiagnostic(each, this.run?.secrets),
    );
  }

  /** The report of a command that connects to nothing. */
  report(changesOf: (host: string) => HostReport["changes"] = () => []): Report {
    const hosts = (this.diagnostics.failed ? [] : this.hosts).map(
      ({ name }): HostReport => ({ ...untouched(name), changes: changesOf(name) }),
    );
    const report = makeReport(this.reported, hosts);
    return this.ansibleModules.length > 0 ? { ...report, ansible_modules: this.ansibleModules } : report;
  }
}

function requireAnswers({ project, selection }: RunContext, diagnostics: Diagnostics): void {
  const asking = project.plays.filter(
    (play) => play.pattern === "" || play.regrouped || selection.hostsOf(play).length > 0,
  );
  for (const { name, span } of asking.flatMap(({ prompts }) => prompts).filter(({ optional }) => !optional))
    diagnostics.error("prompt", `vars_prompt asks for "${name}", and there is no terminal to answer at`, {
      span,
      hint: `give it with -e ${name}=VALUE`,
    });
}

/** Checks everything that can be checked with no connection. */
export function validate(project: Project, options: ValidateOptions = {}): Report {
  return new Validation(project, options, { offline: true }).report();
}
