import { Diagnostics } from "../common/diagnostic.js";
import type { ValueMap } from "../common/value.js";
import type { Project } from "../project/model.js";
import type { LoginOptions } from "./context.js";
import { type HostInfo, RunContext } from "./context.js";
import { connectionOf } from "./hosts/connection.js";
import { rolloutOf } from "./hosts/rollout.js";
import { lintFiles } from "./lint.js";
import { type Rehearsal, rehearse } from "./rehearse.js";
import {
  type HostReport,
  makeReport,
  type Report,
  type ReportedDiagnostic,
  reportDiagnostic,
  untouched,
} from "./report.js";
import { Selection, type SelectionOptions } from "./selection.js";

export interface ValidateOptions extends SelectionOptions, LoginOptions {}

interface Depth {
  /** Values that beat each host's variables. */
  readonly given?: ReadonlyMap<string, ValueMap>;
  readonly onRehearsal?: (host: HostInfo, rehearsal: Rehearsal) => void;
  /** No task will run, so only how to connect matters: a broken role must not stand in the way of a rollback. */
  readonly connectOnly?: boolean;
  /** No host will be asked, so the project must be whole in itself. */
  readonly offline?: boolean;
}

/** A run that has been checked as far as it can be without a connection. */
export class Validated {
  readonly diagnostics = new Diagnostics();
  /** Undefined if the project could not even be read. */
  readonly run: RunContext | undefined;
  readonly hosts: readonly HostInfo[] = [];

  constructor(project: Project, options: ValidateOptions, { given, onRehearsal, connectOnly, offline }: Depth = {}) {
    const { diagnostics } = this;
    if (!project.whole || !connectOnly) diagnostics.add(...project.diagnostics);
    if (!project.whole) return;
    const anyHost = connectOnly === true && project.plays.length === 0;
    const run = new RunContext(project, new Selection(project, options, diagnostics, !anyHost), options);
    this.run = run;
    this.hosts = run.selection.hosts.map((name) => run.host(name)).filter((host) => anyHost || host.plays.length > 0);
    if (given) {
      // This tells which files the project names by itself, and which only through the facts.
      for (const host of this.hosts) rehearse(run, host, new Diagnostics());
      run.givenFacts = true;
      for (const [host, values] of given) run.overrides.set(host, values);
    }
    for (const play of project.plays) rolloutOf(play, run, diagnostics);
    for (const host of this.hosts) {
      if (connectOnly) {
        diagnostics.attempt(() => connectionOf(run, host));
      } else {
        const rehearsal = rehearse(run, host, diagnostics);
        // A unit that the project lacks may be on the host, or in a task that is left out. Where there is a host, its generator decides.
        const sure = offline === true && !run.selection.partial;
        diagnostics.add(
          ...(diagnostics.attempt(() => lintFiles(rehearsal.files, run, host)) ?? []).filter(
            ({ code }) => sure || code !== "missing-unit",
          ),
        );
        onRehearsal?.(host, rehearsal);
      }
    }
  }

  get reported(): ReportedDiagnostic[] {
    return this.diagnostics.all.map((each) => reportDiagnostic(each, this.run?.secrets));
  }

  /** The report of a command that connects to nothing. */
  report(changesOf: (host: string) => HostReport["changes"] = () => []): Report {
    const hosts = (this.diagnostics.failed ? [] : this.hosts).map(
      ({ name }): HostReport => ({ ...untouched(name), changes: changesOf(name) }),
    );
    return makeReport(this.reported, hosts);
  }
}

/** Checks everything that can be checked with no connection. */
export function validate(project: Project, options: ValidateOptions = {}): Report {
  return new Validated(project, options, { offline: true }).report();
}
