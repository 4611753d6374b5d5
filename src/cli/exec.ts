import { type Console, exec } from "../commands/exec.js";
import { Problem } from "../common/diagnostic.js";
import type { Invocation } from "./flags.js";
import { err, out } from "./output/terminal.js";
import { terminalPrompter } from "./prompt.js";
import { conclude, loadWithAnyPlaybook } from "./run-hosts.js";

/** This process's own streams. On a terminal each key goes to the command, Ctrl-C too. */
function ownConsole(): Console {
  const { stdin, stdout, stderr, env } = process;
  if (!stdin.isTTY || !stdout.isTTY) return { stdin, stdout, stderr };
  stdin.setRawMode(true);
  return { stdin, stdout, stderr, terminal: { name: env.TERM ?? "xterm", columns: stdout.columns, rows: stdout.rows } };
}

export async function run(invocation: Invocation): Promise<number> {
  const { flags, words: [unit = "", ...words] = [] } = invocation;
  if (words.length === 0)
    throw new Problem("usage", "exec needs a command", { hint: `tsdeploy exec INVENTORY ${unit} -- sh` });
  const report = await exec(loadWithAnyPlaybook(invocation), unit, words, {
    ...flags,
    console: flags.json ? undefined : ownConsole,
    onEvent: (event) => event.type === "sandbox" && err.line(`sandbox: ${event.text}`),
    prompter: terminalPrompter((work) => work()),
  }).finally(() => {
    if (process.stdin.isTTY) process.stdin.setRawMode(false);
    process.stdin.destroy();
  });
  const ran = report.hosts.flatMap(({ name, exec: result }) => (result ? { name, ...result } : []));
  // With one host, the exit status says it all.
  const diagnostics = report.diagnostics.filter(({ code }) => flags.json || ran.length > 1 || code !== "exit-status");
  const status = conclude({ ...report, diagnostics }, invocation, {
    body() {
      for (const { name, stdout, stderr } of ran)
        for (const [to, text] of [
          [out, stdout],
          [err, stderr],
        ] as const)
          for (const line of text === "" ? [] : text.replace(/\n$/, "").split("\n"))
            to.line(["bold", `${name}: `], line);
    },
  });
  return ran.find((each) => each.status !== 0)?.status ?? status;
}
