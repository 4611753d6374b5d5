import { readFileSync } from "node:fs";
import { readButane } from "../butane/read.js";
import { formatIgnition, toIgnition } from "../butane/translate.js";
import { Problems } from "../common/diagnostic.js";
import { decodeText, readText } from "../project/text-file.js";
import { reportDiagnostic } from "../report/report.js";
import { printDiagnostics } from "./output/diagnostics.js";
import { writeResult } from "./output/file.js";

export interface ButaneFlags {
  readonly filesDir?: string;
  readonly output?: string;
  readonly pretty?: boolean;
  readonly strict?: boolean;
  readonly check?: boolean;
}

export function run(
  file: string | undefined,
  { filesDir, output = "-", pretty = false, strict, check }: ButaneFlags,
): number {
  const draft = readButane(file === undefined || file === "-" ? decodeText(readFileSync(0), "stdin") : readText(file));
  const config = toIgnition(draft, { filesDir, compress: true });
  const warnings = draft.diagnostics.all;
  if (strict && warnings.length > 0) throw new Problems(warnings.map((each) => ({ ...each, severity: "error" })));
  printDiagnostics(warnings.map((each) => reportDiagnostic(each)));
  if (!check) writeResult(output, formatIgnition(config, pretty), "keep");
  return 0;
}
