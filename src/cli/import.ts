import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { plural } from "../common/plural.js";
import { findComposeFiles } from "../compose/find-files.js";
import { importCompose, type RoleFile } from "../compose/import.js";
import { findRoot } from "../project/layout.js";
import { cause, displayPath } from "../project/text-file.js";
import { makeReport, reportDiagnostic } from "../report/report.js";
import { printDiagnostics } from "./output/diagnostics.js";
import { out, printJson } from "./output/terminal.js";

export interface ImportFlags {
  readonly role: string;
  readonly pod?: boolean;
  readonly profile?: string[];
  readonly envFile?: string[];
  readonly override?: boolean;
  readonly json?: boolean;
}

export function run(given: readonly string[], flags: ImportFlags): number {
  const { role, pod = false, profile: profiles = [], envFile = [], override = true, json } = flags;
  if (!/^[A-Za-z][\w-]*$/.test(role))
    throw new Problem("usage", `"${role}" cannot name a role`, { hint: "use letters, digits, _ and -" });
  const root = findRoot(process.cwd()) ?? process.cwd();
  const folder = join(root, "roles", role);
  if (existsSync(folder))
    throw new Problem("usage", `${displayPath(folder)} exists already`, {
      hint: "choose another name, or move it away",
    });
  const sources = findComposeFiles(given, override);
  const envFiles = envFile.map((path) => resolve(path));
  const { files, diagnostics } = importCompose({ files: sources, envFiles, role, root, pod, profiles });
  const report = makeReport(
    diagnostics.map((each) => reportDiagnostic(each)),
    [],
  );
  if (report.ok) write(folder, files);
  if (json) {
    printJson(report);
  } else {
    printDiagnostics(report.diagnostics);
    const left = report.diagnostics.filter(({ code }) => code === "not-translated").length;
    if (report.ok)
      out.line(
        `wrote ${displayPath(folder)}`,
        sources.length > 1 && ` from ${sources.map(displayPath).join(" and ")}`,
        left > 0 && `; ${plural(left, "setting")} not translated, as listed in its README.md`,
      );
  }
  return report.ok ? 0 : 2;
}

/** The role appears whole or not at all. */
function write(folder: string, files: readonly RoleFile[]): void {
  const partial = `${folder}.${process.pid}.partial`;
  try {
    for (const { path, content, from, secret } of files) {
      const target = join(partial, path);
      const data = from === undefined ? content : readFileSync(from);
      mkdirSync(data === undefined ? target : dirname(target), { recursive: true });
      if (data === undefined || existsSync(target)) continue;
      writeFileSync(target, data, { mode: secret || from ? 0o600 : 0o666 });
      if (from !== undefined) chmodSync(target, statSync(from).mode & 0o777);
    }
    renameSync(partial, folder);
  } catch (error) {
    if (existsSync(partial)) rmSync(partial, { recursive: true });
    throw new Problem("file", `cannot write ${displayPath(folder)}: ${cause(error)}`);
  }
}
