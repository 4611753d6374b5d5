import type { Diagnostic } from "../common/diagnostic.js";
import { position } from "../common/source.js";
import type { Json } from "../common/value.js";
import type { Generation, ImageRecord } from "../host/generations.js";
import type { Change } from "../modules/module.js";
import type { Secrets } from "../template/secrets.js";

/** What a command found and did; `schemas/output.json` describes it. Every secret in it is masked. */
export interface Report {
  readonly format: 1;
  readonly ok: boolean;
  readonly diagnostics: ReportedDiagnostic[];
  /** Empty if the project is invalid, and so no host was touched. */
  readonly hosts: HostReport[];
  /** From `validate`: the modules that the user's Ansible would run. */
  readonly ansible_modules?: readonly string[];
  /** From `graph`. */
  readonly graph?: Graph;
}

export interface HostReport {
  readonly name: string;
  readonly status: "ok" | "changed" | "failed" | "rolled_back" | "unreachable" | "skipped";
  readonly error?: string;
  readonly changes: ReportedChange[];
  readonly facts: Record<string, Json>;
  readonly checks: ReportedCheck[];
  readonly messages: ReportedMessage[];
  readonly round_trips: number;
  readonly generation?: number;
  /** Files that no task produces any more. */
  readonly orphans?: readonly string[];
  readonly rollback?: ReportedRollback;
  /** From `history`, `status` and `logs`. */
  readonly generations?: readonly ReportedGeneration[];
  readonly services?: readonly ReportedService[];
  readonly log?: readonly string[];
  /** From `exec`. With one host and no `--json`, the output is passed on as it comes, and is not here. */
  readonly exec?: { readonly status: number; readonly stdout: string; readonly stderr: string };
  /** From `password`. It is not masked. */
  readonly password?: string;
  /** From `ignition`: what is left for the first apply. */
  readonly left?: readonly { readonly task: string; readonly reason: string }[];
  /** From `vars`. */
  readonly variables?: readonly ReportedVariable[];
}

/** The report of a host that was not connected to. */
export function untouched(name: string): HostReport {
  return { name, status: "ok", changes: [], facts: {}, checks: [], messages: [], round_trips: 0 };
}

export interface GraphNode {
  readonly kind: "role" | "fact" | "service";
  readonly name: string;
}

export interface Graph {
  readonly nodes: GraphNode[];
  /** Each leads from what is needed to what needs it, or from a role to its service. They are indexes into `nodes`. */
  readonly edges: [from: number, to: number][];
}

export interface ReportedVariable {
  readonly name: string;
  readonly value?: Json;
  /** Why it has none. */
  readonly error?: string;
  readonly file?: string;
  readonly line?: number;
  /** Where it holds, if that is not the first play as a whole. */
  readonly play?: string;
  readonly role?: string;
  /** The places that lost, strongest first. */
  readonly overrides: readonly { readonly file: string; readonly line: number }[];
}

export interface ReportedRollback {
  readonly undone: readonly string[];
  readonly not_undone: readonly string[];
  readonly failed: readonly string[];
  /** What the rollback took away and has kept, each as "PATH as COPY". */
  readonly kept?: readonly string[];
}

export interface ReportedGeneration
  extends Pick<Generation, "number" | "stack" | "time" | "who" | "commit" | "restores" | "changes"> {
  readonly edited: readonly { readonly path: string; readonly copy: string }[];
  /** The services that run other images than in the generation before. */
  readonly images: readonly (Pick<ReportedService, "unit" | "home"> & {
    readonly before?: ImageRecord;
    readonly after: ImageRecord;
  })[];
  /** The files that it replaced or took over, with the copy of what they were. */
  readonly originals: readonly { readonly path: string; readonly copy: string }[];
}

export interface ReportedService {
  readonly unit: string;
  readonly home?: string;
  readonly stack: string;
  readonly generation: number;
  readonly state: string;
  readonly detail: string;
  readonly restarts: number;
  readonly seconds?: number;
  readonly ok: boolean;
  readonly health?: "starting" | "healthy" | "unhealthy";
  /** What is wrong with a service that systemd calls active. */
  readonly fault?: string;
  /** What its containers run. `tag_moved` says that the name stands for another image by now, which the next apply deploys. */
  readonly images?: readonly (ImageRecord & { readonly tag_moved?: boolean })[];
  readonly held?: "stopped" | "masked";
}

export interface ReportedChange {
  readonly action: Change["action"] | "evaluate" | "recover";
  readonly kind: string;
  readonly id: string;
  /** For what is rootless: the home folder of its user. */
  readonly home?: string;
  readonly role?: string;
  readonly task?: string;
  readonly reason?: string;
  readonly drift?: boolean;
  /** The host that it was delegated to. */
  readonly delegate?: string;
  readonly diff?: string;
}

export function sameChange(a: ReportedChange, b: ReportedChange): boolean {
  return (["action", "kind", "id", "home", "delegate", "diff", "reason"] as const).every((key) => a[key] === b[key]);
}

export function describeChange({
  action,
  kind,
  id,
}: Pick<ReportedChange, "kind" | "id"> & { readonly action: string }): string {
  return `${action} ${kind === "service" ? "" : `${kind} `}${id.trim().split("\n")[0]}`;
}

export interface ReportedCheck {
  readonly name: string;
  readonly ok: boolean;
  readonly role?: string;
  readonly detail?: string;
}

export interface ReportedMessage {
  readonly task: string;
  readonly value: Json;
}

export interface ReportedDiagnostic extends Omit<Diagnostic, "span" | "keyword"> {
  readonly host?: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  readonly length?: number;
  /** The text of the line. */
  readonly excerpt?: string;
}

/** What happens during a run, for showing progress. */
export type RunEvent =
  | { readonly type: "sandbox"; readonly text: string }
  | { readonly type: "begin"; readonly hosts: readonly string[] }
  | { readonly type: "doing"; readonly host: string; readonly text: string }
  | { readonly type: "change"; readonly host: string; readonly change: ReportedChange }
  | { readonly type: "message"; readonly host: string; readonly message: ReportedMessage }
  | { readonly type: "log"; readonly host: string; readonly line: string }
  | { readonly type: "end"; readonly host: string; readonly status: HostReport["status"] };

export function reportDiagnostic(
  { severity, code, message, span, hint, output }: Diagnostic,
  secrets?: Secrets,
  host?: string,
): ReportedDiagnostic {
  const mask = (text: string | undefined): string | undefined => (text ? (secrets?.mask(text) ?? text) : undefined);
  const at = span && position(span);
  const where = span &&
    at && {
      file: span.source.path,
      line: at.line,
      column: at.column,
      length: Math.max(1, Math.min(span.end - span.start, at.text.length - at.column + 1)),
      excerpt: span.source.secret ? undefined : mask(at.text),
    };
  return {
    severity,
    code,
    message: shorten(mask(message)) ?? "",
    host,
    ...where,
    hint: mask(hint),
    output: shorten(mask(output?.trimEnd())),
  };
}

export function makeReport(diagnostics: ReportedDiagnostic[], hosts: HostReport[]): Report {
  const report = { format: 1, ok: true, diagnostics, hosts } as const;
  return { ...report, ok: exitStatus(report) === 0 };
}

/** 0 success; 1 a host failed; 2 invalid input; 4 a host was unreachable, and nothing else failed. */
export function exitStatus({ diagnostics, hosts }: Report): 0 | 1 | 2 | 4 {
  if (hosts.some(({ status }) => status === "failed" || status === "rolled_back")) return 1;
  if (hosts.some(({ status }) => status === "unreachable")) return 4;
  return diagnostics.some(({ severity }) => severity === "error") ? 2 : 0;
}

const MOST_SHOWN = 16_384;

/** Cuts the middle out of a long text from a host. It must come after masking, which needs each secret whole. */
function shorten(text: string | undefined): string | undefined {
  if (text === undefined || text.length <= MOST_SHOWN) return text;
  return `${text.slice(0, MOST_SHOWN / 2)}\n[${text.length - MOST_SHOWN} characters are left out]\n${text.slice(-MOST_SHOWN / 2)}`;
}
