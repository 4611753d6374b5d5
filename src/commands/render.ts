import { chmodSync, copyFileSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Bulk } from "../common/bulk.js";
import { Problem } from "../common/diagnostic.js";
import { someLeaf, UNKNOWN_TEXT, Unknown, type Value, type ValueMap } from "../common/value.js";
import { type ValidateOptions, Validation } from "../fleet/validation.js";
import { applyMode } from "../formats/mode.js";
import { secretAt } from "../formats/quadlet/names.js";
import { isText } from "../modules/module.js";
import type { OfflineFile } from "../plan/offline.js";
import type { Project } from "../project/model.js";
import { validator } from "../project/schema.js";
import { cause, readText } from "../project/text-file.js";
import type { Report, ReportedChange } from "../report/report.js";
import { MASK, type Secrets } from "../template/secrets.js";

export interface RenderOptions extends ValidateOptions {
  readonly out: string;
  /** The path of what `facts --json` printed. */
  readonly facts?: string;
}

/** Writes each host's files to `out/HOST/PATH`, with no connection. Nothing is written unless all validates. */
export function render(project: Project, options: RenderOptions): Report {
  const files = new Map<string, readonly OfflineFile[]>();
  const given = options.facts === undefined ? undefined : readFacts(options.facts);
  const validation = new Validation(project, options, {
    given,
    onPlan: (host, plan) => files.set(host.name, plan.files),
  });
  const { run, diagnostics } = validation;
  if (!run || diagnostics.failed) return validation.report();

  const written = new Map<string, ReportedChange[]>();
  for (const [host, all] of files) {
    const wanted = all.filter(({ path, content }) => content !== null && !secretAt(path));
    for (const file of wanted) write(join(options.out, host, file.path), file, run.secrets);
    written.set(
      host,
      wanted.map(({ path, conditional }) => ({
        action: "create",
        kind: "file",
        id: path,
        reason: conditional ? "if its condition holds" : undefined,
      })),
    );
    for (const { path } of wanted.filter(({ content }) => content instanceof Unknown)) {
      diagnostics.warn("unknown-value", `${path} has "${UNKNOWN_TEXT}" for what only a host knows`, {
        hint: given ? undefined : "--facts FILE supplies exported facts, from the output of facts --json",
      });
    }
  }
  return validation.report((host) => written.get(host) ?? []);
}

function write(target: string, { content, mode, secret: sealed }: OfflineFile, secrets: Secrets): void {
  const data = content instanceof Unknown ? content.preview : (content ?? "");
  const secret = sealed || (isText(content) && secrets.foundIn(content));
  try {
    mkdirSync(dirname(target), { recursive: true });
    rmSync(target, { force: true });
    if (data instanceof Bulk) copyFileSync(data.path, target);
    else writeFileSync(target, data, { mode: 0o600, flag: "wx" });
    if (!secret) chmodSync(target, applyMode(mode ?? "0644", 0o644, false) & 0o777);
  } catch (error) {
    throw new Problem("file", `cannot write ${target}: ${cause(error)}`);
  }
}

function readFacts(path: string): Map<string, ValueMap> {
  const { text } = readText(path);
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    // It gets the same message as JSON of another shape.
  }
  if (!validator("output")(document)) throw new Problem("usage", `${path} is not the output of tsdeploy facts --json`);
  const real = (value: Value): boolean =>
    !someLeaf(value, (leaf) => typeof leaf === "string" && (leaf.includes(MASK) || leaf.includes(UNKNOWN_TEXT)));
  return new Map(
    (document as Report).hosts.map(({ name, facts }) => [
      name,
      Object.fromEntries(Object.entries(facts).filter(([, value]) => real(value))),
    ]),
  );
}
