import { Problem } from "../../common/diagnostic.js";
import { makeReport, reportDiagnostic } from "../../engine/report.js";
import { printDiagnostics } from "./diagnostics.js";
import { printJson } from "./terminal.js";

/** Prints an error that ended a whole command, and gives the exit status. */
export function reportFailure(error: unknown, json: boolean): number {
  const stack = process.env.TSDEPLOY_DEBUG && error instanceof Error ? error.stack : undefined;
  const problem =
    error instanceof Problem
      ? error
      : new Problem("internal", error instanceof Error ? error.message : String(error), {
          output: stack,
          hint: "this may be a bug in tsdeploy; TSDEPLOY_DEBUG=1 shows where it arose",
        });
  const report = makeReport(
    problem.diagnostics.map((each) => reportDiagnostic(each)),
    [],
  );
  if (json) printJson(report);
  else printDiagnostics(report.diagnostics);
  return error instanceof Problem ? 2 : 1;
}
