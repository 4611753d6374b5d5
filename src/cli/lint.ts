import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { type Diagnostic, Diagnostics, Problem } from "../common/diagnostic.js";
import { plural } from "../common/plural.js";
import type { Source } from "../common/source.js";
import { parseUnit } from "../formats/quadlet/definitions.js";
import { DEFAULT_VERSION, FIRST_VERSION, isOlder, tooNew, tooOld } from "../formats/quadlet/keys.js";
import type { Finding, ReadFile } from "../formats/quadlet/lint/finding.js";
import { type LintFile, lint } from "../formats/quadlet/lint/lint.js";
import { homeAround, QUADLET_TYPES, sourceNamed } from "../formats/quadlet/names.js";
import { checkCodes } from "../plan/lint.js";
import { displayPath, kindOf, readBytes, readText } from "../project/text-file.js";
import { makeReport, reportDiagnostic } from "../report/report.js";
import { printDiagnostics } from "./output/diagnostics.js";
import { out, printJson } from "./output/terminal.js";

export interface LintFlags {
  readonly podmanVersion?: string;
  readonly rootless?: boolean;
  readonly ignore?: string[];
  readonly json?: boolean;
}

export function run(
  args: readonly string[],
  { podmanVersion: version = DEFAULT_VERSION, rootless, ignore = [], json }: LintFlags,
): number {
  if (!/^\d+(\.\d+){1,2}(-\w+)?$/.test(version))
    throw new Problem("usage", `"${version}" is no version of Podman`, { hint: "write it as 5.4 or 5.4.2" });
  if (isOlder(version, FIRST_VERSION)) throw new Problem("usage", tooOld(version));
  checkCodes(ignore);
  const asked = new Set(args.flatMap((arg) => unitsAt(resolve(arg))));
  // A file's neighbours are read too, for the units that it names and for its drop-ins.
  const around = args.filter((arg) => kindOf(arg) === "file").flatMap((arg) => neighbours(resolve(arg)));
  const diagnostics = new Diagnostics();
  const newer = tooNew(version);
  if (newer && !ignore.includes("newer-podman"))
    diagnostics.warn("newer-podman", newer, { hint: "so a key that lint does not know is only a warning" });
  const sources = new Map<string, Source>();
  const files = [...new Set([...asked, ...around])].flatMap((path): LintFile[] => {
    const source = (asked.has(path) ? diagnostics : new Diagnostics()).attempt(() => readText(path));
    const home = homeAround(path) || (rootless || path.includes("/containers/systemd/users/") ? "/home/user" : "");
    const named = classify(path, home);
    if (!source || !named) return [];
    sources.set(path, source);
    return [{ ...named, path, text: source.text, unit: parseUnit(source.text, named.quadlet) }];
  });

  const collection = !files.some(({ path, quadlet }) => quadlet && /\/containers\/systemd\//.test(path));
  const { findings, services } = lint(files, {
    version,
    collection,
    ignore,
    file: (path) => readLocal(path, collection),
  });
  const concerns = (path: string): boolean =>
    asked.has(path) || [...asked].some((each) => path.startsWith(`${each}.d/`));
  diagnostics.add(
    ...findings
      .filter(({ path }) => concerns(path))
      .map((finding) => place(finding, sources.get(finding.path) as Source)),
  );
  const report = makeReport(
    diagnostics.all.map((each) => reportDiagnostic(each)),
    [],
  );
  const count = (severity: string): number => report.diagnostics.filter((each) => each.severity === severity).length;
  if (json) {
    printJson({
      ...report,
      services: Object.fromEntries(
        [...services].filter(([path]) => asked.has(path)).map(([path, name]) => [displayPath(path), name]),
      ),
    });
  } else {
    printDiagnostics(report.diagnostics);
    out.line(
      `${plural(asked.size, "file")}: ${plural(count("error"), "error")}, ${plural(count("warning"), "warning")}`,
    );
  }
  return report.ok ? 0 : 2;
}

function classify(path: string, home = ""): ReturnType<typeof sourceNamed> {
  return sourceNamed(path, true, home) ?? sourceNamed(path, false, home);
}

function below(folder: string, recursive: boolean): string[] {
  const paths = readdirSync(folder, { recursive, encoding: "utf8" })
    .sort()
    .map((name) => join(folder, name));
  return paths.filter((path) => classify(path) && kindOf(path) === "file");
}

function unitsAt(path: string): string[] {
  const kind = kindOf(path);
  if (!kind) throw new Problem("file", `cannot read ${displayPath(path)}: it does not exist`);
  const found = kind === "folder" ? below(path, true) : classify(path) ? [path] : [];
  if (found.length > 0) return found;
  throw new Problem("usage", `${displayPath(path)} ${kind === "folder" ? "holds" : "is"} no Quadlet or unit`, {
    hint: `a Quadlet's name ends in .${QUADLET_TYPES.join(", .")}`,
  });
}

function neighbours(path: string): string[] {
  const folder = classify(path)?.dropIn ? dirname(dirname(path)) : dirname(path);
  const dropIns = readdirSync(folder).filter(
    (name) => name.endsWith(".d") && kindOf(join(folder, name)) === "folder" && classify(join(name, "x.conf")),
  );
  return [folder, ...dropIns.map((name) => join(folder, name))].flatMap((each) => below(each, false));
}

function isInCheckout(path: string): boolean {
  return kindOf(join(path, ".git")) !== undefined || (dirname(path) !== path && isInCheckout(dirname(path)));
}

/** An env file, if this machine has it. Git keeps no modes, so a checkout's say nothing about a host. */
function readLocal(path: string, collection: boolean): ReadFile | undefined {
  try {
    const mode = collection && isInCheckout(dirname(path)) ? undefined : statSync(path).mode;
    return statSync(path).isFile() ? { text: readBytes(path).toString(), mode } : undefined;
  } catch {
    return undefined;
  }
}

function place({ severity, code, message, hint, line, key }: Finding, source: Source): Diagnostic {
  const rows = source.text.split("\n");
  const row = rows[line - 1] ?? "";
  const start = rows.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0) + Math.max(0, row.search(/\S/));
  // The line is quoted, and must not show the password.
  const shown = code === "literal-password" ? { ...source, text: `${source.text.slice(0, start)}${key}=...` } : source;
  return {
    severity,
    code,
    message: key === undefined && code !== "unit-syntax" ? `${basename(source.path)}: ${message}` : message,
    hint,
    span: { source: shown, start, end: start + (key ?? row.trim()).length },
  };
}
