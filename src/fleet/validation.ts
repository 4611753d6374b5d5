import { checkHandovers, type HandedAction } from "../ansible/handover-check.js";
import type { Expectations } from "../apply/begin.js";
import { Diagnostics } from "../common/diagnostic.js";
import type { ValueMap } from "../common/value.js";
import type { Query } from "../host/probe.js";
import { moduleCatalogue, moduleFor } from "../modules/index.js";
import type { PlanInput } from "../plan/input.js";
import { lintFiles } from "../plan/lint.js";
import { type OfflinePlan, planOffline } from "../plan/offline.js";
import { stackOf } from "../plan/resources/stack-state.js";
import { isBlocked } from "../plan/step.js";
import { tasksOf } from "../project/all-tasks.js";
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
import { Controller } from "../variables/controller.js";
import { type LoginOptions, RunContext } from "../variables/run-context.js";
import type { HostInfo } from "../variables/run-inventory.js";
import { Selection, type SelectionOptions } from "../variables/selection.js";
import { Connections, warnOfHostKeyChecking } from "./connection.js";
import { rolloutOf } from "./rollout.js";

export interface ValidateOptions extends SelectionOptions, LoginOptions {}

interface Depth {
  /** Facts that beat each host's variables. */
  readonly given?: ReadonlyMap<string, ValueMap>;
  readonly onPlan?: (host: HostInfo, plan: OfflinePlan) => void;
  /** No task will run, so only how to connect matters: a broken role must not stand in the way of a rollback. */
  readonly connectOnly?: boolean;
  /** With `connectOnly`: the hosts that no play has are selected too. */
  readonly everyHost?: boolean;
  /** No host will be asked, so the project must be whole in itself. */
  readonly offline?: boolean;
  /** The tasks will only look at the hosts. */
  readonly readOnly?: boolean;
  /** What the run may do on the controller. The default is nothing. */
  readonly purpose?: Controller["purpose"];
}

/** A run that has been checked for all of its hosts, as far as it can be without a connection. */
export class Validation {
  readonly diagnostics = new Diagnostics();
  /** These two are undefined if the project could not even be read. */
  readonly run: RunContext | undefined;
  readonly connections: Connections | undefined;
  private admitted: readonly HostInfo[] = [];
  private readonly expected = new Map<
    string,
    Pick<OfflinePlan, "possible" | "chowned" | "units"> & { queries: Query[] }
  >();
  /** The modules that the user's Ansible is to run. */
  private readonly ansibleModules = new Set<string>();
  /** Some task may write files on the controller. */
  private controllerWritten = false;

  constructor(
    private readonly project: Project,
    options: ValidateOptions,
    private readonly depth: Depth = {},
  ) {
    const { diagnostics } = this;
    const { given, connectOnly, offline, purpose = connectOnly ? "read" : "validate" } = depth;
    if (!project.whole || !connectOnly) diagnostics.add(...project.diagnostics);
    if (!project.whole) return;
    const anyHost = connectOnly === true && (depth.everyHost || project.plays.length === 0);
    const selection = new Selection(project, options, diagnostics, !anyHost);
    const run = new RunContext(project, selection, options, new Controller(project, purpose), moduleFor);
    const connections = new Connections(run);
    [this.run, this.connections] = [run, connections];
    const hosts = selection.hosts
      .map((name) => run.inventory.host(name))
      .filter((host) => anyHost || host.plays.length > 0);
    if (given) {
      // A plan without the facts tells which file names the project has chosen, and so can be trusted.
      for (const host of hosts) if (!host.inventory.locked) planOffline(this.offlineInput(host), new Diagnostics());
      run.giveFacts(given);
    }
    for (const play of project.plays) rolloutOf(play, run, diagnostics);
    if (connectOnly) {
      this.admitted = hosts;
      for (const host of hosts) diagnostics.attempt(() => connections.to(host));
      return;
    }
    if (purpose !== "validate") requireAnswers(run, diagnostics);
    const asked = this.admit(hosts, diagnostics);
    // A run checks the hosts that `add_host` brings when it has them. With no run, those that need no host are checked here.
    for (const play of offline ? project.plays : []) {
      const changes = asked.flatMap((each) => each.get(play) ?? []);
      asked.push(...this.admit(diagnostics.attempt(() => run.inventory.regroup(play, changes)) ?? [], diagnostics));
    }
  }

  get hosts(): readonly HostInfo[] {
    return this.admitted;
  }

  /** The planner's input for a host that is not connected. If its connection settings are wrong, it signs in as root. */
  offlineInput(host: HostInfo): PlanInput {
    const [run, { to }] = [this.run as RunContext, this.connections as Connections];
    return {
      run,
      host,
      loginTo: to,
      login: new Diagnostics().attempt(() => to(host)) ?? { user: "root", kind: "ssh" },
    };
  }

  /** Checks some hosts' plays, and takes the hosts into the run. It returns what their `add_host` and `group_by` ask for. */
  admit(hosts: readonly HostInfo[], diagnostics: Diagnostics): OfflinePlan["groupChanges"][] {
    const { run, project, depth } = this;
    if (!run || hosts.length === 0) return [];
    this.admitted = [...this.admitted, ...hosts];
    const handed = new Set<HandedAction>();
    const asked = hosts.flatMap((host) => {
      diagnostics.attempt(() => this.connections?.to(host));
      if (host.inventory.locked) return [];
      diagnostics.attempt(() => stackOf(run, host));
      if (project.ansible) warnOfHostKeyChecking(run, host, diagnostics);
      const plan = planOffline(this.offlineInput(host), diagnostics, this.controllerWritten);
      this.controllerWritten ||= plan.steps.some(({ onController }) => onController);
      const own = plan.steps.flatMap((step) => step.handedOver ?? []) as HandedAction[];
      for (const action of own) handed.add(action);
      // A unit that the project lacks may be on the host, in a task that is left out, or in one that Ansible runs.
      const hidden = run.selection.partial || (project.ansible && (own.length > 0 || plan.steps.some(isBlocked)));
      const findings =
        diagnostics.attempt(() =>
          lintFiles(plan.files, run, host, { owners: plan.steps.flatMap(({ owners = [] }) => owners) }),
        ) ?? [];
      diagnostics.add(
        ...findings.filter(({ code }) =>
          code === "missing-unit" ? depth.offline && !hidden : code !== "apparmor-signals" || depth.offline,
        ),
      );
      depth.onPlan?.(host, plan);
      const queries = [...plan.factQueries, ...(depth.purpose && !depth.readOnly ? plan.taskQueries() : [])];
      this.expected.set(host.name, {
        possible: plan.possible,
        chowned: plan.chowned,
        units: plan.units,
        queries: [...new Map(queries.map((each) => [each.id, each])).values()],
      });
      return plan.groupChanges;
    });
    diagnostics.add(...run.controller.files.warnings.all);
    const names =
      handed.size > 0 ? checkHandovers([...handed], project, [...moduleCatalogue(true).keys()], diagnostics) : [];
    for (const name of names) this.ansibleModules.add(name);
    return asked;
  }

  expectations(name: string, prune: boolean): Expectations {
    const { selection, inventory } = this.run as RunContext;
    const { possible = [], queries, chowned } = this.expected.get(name) ?? {};
    const tasks = new Set(
      inventory
        .host(name)
        .plays.flatMap(tasksOf)
        .map(({ id }) => id),
    );
    return { queries, chowned, removal: selection.partial ? undefined : { prune, possible, tasks } };
  }

  /** The names of the services whose files a host's tasks may write. */
  unitsOf(name: string): readonly string[] {
    return this.expected.get(name)?.units ?? [];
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
    return this.ansibleModules.size > 0 ? { ...report, ansible_modules: [...this.ansibleModules] } : report;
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
