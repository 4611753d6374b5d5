import { existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { plural } from "../common/plural.js";
import { importCompose, type RoleFile } from "../compose/import.js";
import { findRoot } from "../project/layout.js";
import { cause, displayPath } from "../project/text-file.js";
import { makeReport, reportDiagnostic } from "../report/report.js";
import { printDiagnostics } from "./output/diagnostics.js";
import { out, printJson } from "./output/terminal.js";

export interface ImportFlags {
  readonly role: string;
  readonly pod?: boolean;
  readonly json?: boolean;
}

export function run(file: string, { role, pod = false, json }: ImportFlags): number {
  if (!/^[A-Za-z][\w-]*$/.test(role))
    throw new Problem("usage", `"${role}" cannot name a role`, { hint: "use letters, digits, _ and -" });
  const folder = join(findRoot(process.cwd()) ?? process.cwd(), "roles", role);
  if (existsSync(folder))
    throw new Problem("usage", `${displayPath(folder)} exists already`, {
      hint: "choose another name, or move it away",
    });
  const { files, diagnostics } = importCompose(resolve(file), role, pod);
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
        left > 0 && `; ${plural(left, "setting")} not translated, as listed in its README.md`,
      );
  }
  return report.ok ? 0 : 2;
}

/** The role appears whole or not at all. */
function write(folder: string, files: readonly RoleFile[]): void {
  const partial = `${folder}.${process.pid}.partial`;
  try {
    for (const { path, content, secret, like } of files) {
      mkdirSync(dirname(join(partial, path)), { recursive: true });
      writeFileSync(join(partial, path), content, {
        mode: like === undefined ? (secret ? 0o600 : 0o666) : statSync(like).mode & 0o777,
      });
    }
    renameSync(partial, folder);
  } catch (error) {
    if (existsSync(partial)) rmSync(partial, { recursive: true });
    throw new Problem("file", `cannot write ${displayPath(folder)}: ${cause(error)}`);
  }
}
