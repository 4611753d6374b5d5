import { type Diagnostic, Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import type { Span } from "../common/source.js";
import { toText, UNKNOWN_TEXT, Unknown } from "../common/value.js";
import { applyMode } from "../formats/mode.js";
import { parseUnit } from "../formats/quadlet/definitions.js";
import type { Finding } from "../formats/quadlet/lint/finding.js";
import { type LintOptions, lint, SILENCEABLE } from "../formats/quadlet/lint/lint.js";
import { unitSourceAt } from "../formats/quadlet/names.js";
import type { ManagedFile } from "../modules/module.js";
import { offlineVariables } from "../variables/offline.js";
import type { RunContext } from "../variables/run-context.js";
import type { HostInfo } from "../variables/run-inventory.js";
import { textOf } from "./resources/resource.js";

/** A file that a task produces, and where that task is. */
type Produced = ManagedFile & { readonly task?: Span };

/** Findings that hold whatever a value that is still unknown turns out to be. */
const SURE = ["unknown-key", "key-too-new"];

export function checkCodes(codes: readonly string[], span?: Span): void {
  const wrong = codes.find((code) => !SILENCEABLE.includes(code));
  if (wrong !== undefined)
    throw new Problem("usage", `"${wrong}" is no code that can be ignored`, {
      span,
      hint: suggest(wrong, SILENCEABLE),
    });
}

/** The codes that the project silences for a host. */
export function ignoredCodes(run: RunContext, host: HostInfo): string[] {
  const scope = offlineVariables(run, host);
  const ignore = [scope.get("tsdeploy_lint_ignore") ?? []].flat().flatMap((codes) => toText(codes).split(/[\s,]+/));
  checkCodes(ignore, scope.origin("tsdeploy_lint_ignore")?.span);
  return ignore;
}

/** Lints the units among a host's files, and points each finding at the template or task that it comes from. */
export function lintFiles(
  produced: readonly Produced[],
  run: RunContext,
  host: HostInfo,
  { version, owners }: Partial<Pick<LintOptions, "version" | "owners">> = {},
): Diagnostic[] {
  const files = new Map(produced.filter(({ content }) => content !== null).map((file) => [file.path, file]));
  const text = (path: string): string => textOf(files.get(path)?.content ?? "");
  const units = [...files.keys()].flatMap((path) => {
    const source = unitSourceAt(path);
    return source ? { ...source, path, text: text(path), unit: parseUnit(text(path), source.quadlet) } : [];
  });
  if (units.length === 0) return [];
  const ignore = ignoredCodes(run, host);
  const file = (path: string) => {
    const { mode } = files.get(path) ?? {};
    const closed =
      run.secrets.surelyIn(text(path)) || (files.get(path)?.content as Unknown | undefined)?.secret === true;
    return files.has(path)
      ? { text: text(path), secret: closed, mode: applyMode(mode ?? (closed ? "0640" : "0644"), 0o644, false) }
      : undefined;
  };

  const lineOf = ({ path, line }: Finding): string => text(path).split("\n")[line - 1] ?? "";
  const holds = (finding: Finding): boolean => {
    if (
      SURE.includes(finding.code) ||
      finding.code === "rootless-group-add" ||
      !(files.get(finding.path)?.content instanceof Unknown)
    )
      return true;
    // A gap at the start of a line may stand for any number of settings.
    return (
      !lineOf(finding).includes(UNKNOWN_TEXT) &&
      !text(finding.path)
        .split("\n")
        .some((line) => line.trim().startsWith(UNKNOWN_TEXT))
    );
  };
  return lint(units, { version, ignore, file, owners })
    .findings.filter((finding) => holds(finding) && !finding.key?.includes(UNKNOWN_TEXT))
    .map((finding) => {
      const { severity, code, message, hint, path, key } = finding;
      const source = files.get(path) as Produced;
      const span =
        (key === undefined && code !== "unit-syntax" ? undefined : locate(source, key, lineOf(finding))) ?? source.task;
      // The line itself would show the password.
      return {
        severity,
        code,
        message: `${path.slice(path.lastIndexOf("/") + 1)}: ${message}`,
        hint,
        span: code === "literal-password" ? source.task : span,
      };
    });
}

/** Where a line of a unit stands in its template, or in the task that gives it as data. */
export function locate(
  { origin, task }: Pick<Produced, "origin" | "task">,
  key: string | undefined,
  line = "",
): Span | undefined {
  const { source, start = 0 } = origin ?? task ?? {};
  if (!source) return undefined;
  const text = source.text.slice(start);
  const exact = line.trim() === "" ? -1 : text.indexOf(line.trim());
  const at =
    exact >= 0 || key === undefined
      ? exact
      : text.search(new RegExp(`(?<![\\w-])${key.replace(/\W/g, "\\$&")}\\s*[=:]`));
  return at < 0 ? undefined : { source, start: start + at, end: start + at + (key ?? line.trim()).length };
}
