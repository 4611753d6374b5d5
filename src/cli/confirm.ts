import { createInterface } from "node:readline";
import type { ConfirmOptions } from "../commands/confirm.js";
import { Problem } from "../common/diagnostic.js";
import type { RunOptions } from "../fleet/fleet.js";
import type { Flags } from "./flags.js";
import { printDiagnostics } from "./output/diagnostics.js";
import { planPrinter } from "./output/run.js";
import { err } from "./output/terminal.js";
import { askTerminal } from "./prompt.js";

/** A line of standard input, or nothing at its end. */
async function readLine(question: string): Promise<string> {
  err.line(question);
  for await (const line of createInterface({ input: process.stdin })) return line;
  return "";
}

/** Prints a plan, and asks whether to go on. With no terminal, the answer is read from standard input. */
export function askToConfirm(question: string, flags: Flags, { prompter }: RunOptions): ConfirmOptions["confirm"] {
  if (flags.json)
    throw new Problem("usage", "--json prints one document, so it cannot show a plan and ask", {
      hint: "use --dry-run for the plan",
    });
  return (plan) => {
    const ask = async (): Promise<boolean> => {
      const printer = planPrinter(plan, flags);
      printer.body?.();
      printDiagnostics(plan.diagnostics);
      printer.recap?.();
      const text = `${question} [y/N] `;
      const answer = await (prompter ? askTerminal(text, false).catch(() => "") : readLine(text));
      if (!prompter) process.stdin.destroy();
      return /^\s*y(es)?\s*$/i.test(answer);
    };
    return prompter ? prompter.lend(ask) : ask();
  };
}
