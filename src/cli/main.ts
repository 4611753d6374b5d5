import { CommanderError } from "commander";
import { Problem } from "../common/diagnostic.js";
import { buildProgram } from "./program.js";

/** Runs a command line, and gives the exit status. A command's code is loaded only when it runs. */
export async function main(args: readonly string[]): Promise<number> {
  // `tsdeploy plan | head` closes the pipe, which must not stop a run halfway.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  let status = 0;
  const done = (result: number): void => {
    status = result;
  };
  try {
    await buildProgram(done).parseAsync(args, { from: "user" });
    return status;
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return 0;
    const { reportFailure } = await import("./output/failure.js");
    const json = args.includes("--json");
    if (error instanceof CommanderError)
      return json ? reportFailure(new Problem("usage", error.message.replace(/^error: /, "")), true) : 2;
    return reportFailure(error, json);
  }
}
