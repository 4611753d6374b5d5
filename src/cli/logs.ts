import { loadInventory } from "../commands/load.js";
import { logs } from "../commands/logs.js";
import { Problem } from "../common/diagnostic.js";
import type { RunEvent } from "../report/report.js";
import type { Invocation } from "./flags.js";
import { err, out } from "./output/terminal.js";
import { terminalPrompter } from "./prompt.js";
import { conclude, loadProject } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { flags, words: [unit = ""] = [] } = invocation;
  if (flags.follow && flags.json)
    throw new Problem("usage", "--follow never ends, so it cannot print one JSON document");
  const controller = new AbortController();
  if (flags.follow) process.once("SIGINT", () => controller.abort());
  // `logs -f | head` has seen enough.
  process.stdout.once("error", () => controller.abort());
  let several = false;
  const onEvent = (event: RunEvent): void => {
    if (event.type === "sandbox") err.line(`sandbox: ${event.text}`);
    if (event.type === "begin") several = event.hosts.length > 1;
    if (event.type === "log" && !flags.json) out.line(several && ["bold", `${event.host}: `], event.line);
    // When following, the report comes only at the end.
    if (event.type === "end" && flags.follow && event.status !== "ok")
      err.line(["red", `${event.host}: ${event.status}`]);
  };
  return conclude(
    await logs(loadProject(invocation, loadInventory), unit, {
      ...flags,
      onEvent,
      prompter: terminalPrompter((work) => work()),
      signal: controller.signal,
    }),
    invocation,
    {},
  );
}
