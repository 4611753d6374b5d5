import { Diagnostics } from "../common/diagnostic.js";
import type { Project } from "../project/model.js";
import type { ValueMap } from "../template/value.js";
import { type HostInfo, RunContext } from "./context.js";
import { type RehearsedFile, rehearse } from "./rehearse.js";
import { type HostReport, makeReport, type Report, type ReportedDiagnostic, reportDiagnostic } from "./report.js";
import { Selection, type SelectionOptions } from "./selection.js";

export interface ValidateOptions extends SelectionOptions {
  /** Who signs in, where the inventory does not say. */
  readonly user?: string;
  /** The key to sign in with, where the inventory names none. */
  readonly privateKey?: string;
}

/** A run that has been checked as far as it can be without a connection. */
export class Validated {
  readonly diagnostics = new Diagnostics();
  /** Undefined if the project could not even be read. */
  readonly run: RunContext | undefined;
  readonly hosts: readonly HostInfo[] = [];

  constructor(
    project: Project,
    options: ValidateOptions,
    given: ReadonlyMap<string, ValueMap> = new Map(),
    onFiles?: (host: string, files: RehearsedFile[]) => void,
  ) {
    this.diagnostics.add(...project.diagnostics);
    if (!project.whole) return;
    const run = new RunContext(project, new Selection(project, options, this.diagnostics), options);
    this.run = run;
    for (const [host, values] of given) run.overrides.set(host, values);
    this.hosts = run.selection.hosts.map((name) => run.host(name)).filter((host) => host.plays.length > 0);
    for (const host of this.hosts) {
      const files = rehearse(run, host, this.diagnostics);
      onFiles?.(host.name, files);
    }
  }

  get reported(): ReportedDiagnostic[] {
    return this.diagnostics.all.map((each) => reportDiagnostic(each, this.run?.secrets));
  }

  /** The report of a command that connects to nothing. */
  report(changesOf: (host: string) => HostReport["changes"] = () => []): Report {
    const hosts = (this.diagnostics.failed ? [] : this.hosts).map(
      ({ name }): HostReport => ({
        name,
        status: "ok",
        changes: changesOf(name),
        facts: {},
        checks: [],
        messages: [],
        round_trips: 0,
      }),
    );
    return makeReport(this.reported, hosts);
  }
}

/** Checks everything that can be checked with no connection. */
export function validate(project: Project, options: ValidateOptions = {}): Report {
  return new Validated(project, options).report();
}
