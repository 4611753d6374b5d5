import { Problem } from "../../common/diagnostic.js";
import { makeReport, reportDiagnostic } from "../../report/report.js";
import { printDiagnostics } from "./diagnostics.js";
import { printJson } from "./terminal.js";

/** Prints an error that ended a whole command, and gives the exit status. */
export function reportFailure(error: unknown, json: boolean): number {
  const problem = error instanceof Problem ? error : Problem.internal(error);
  const report = makeReport(
    problem.diagnostics.map((each) => reportDiagnostic(each)),
    [],
  );
  if (json) printJson(report);
  else printDiagnostics(report.diagnostics);
  return error instanceof Problem ? 2 : 1;
}
