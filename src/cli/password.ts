import { password } from "../commands/password.js";
import type { Invocation } from "./flags.js";
import { err, out } from "./output/terminal.js";
import { terminalPrompter } from "./prompt.js";
import { conclude, loadWithAnyPlaybook } from "./run-hosts.js";

export async function run(invocation: Invocation): Promise<number> {
  const { flags, words: [name = ""] = [] } = invocation;
  const report = await password(loadWithAnyPlaybook(invocation), name, {
    ...flags,
    onEvent: (event) => event.type === "sandbox" && err.line(`sandbox: ${event.text}`),
    prompter: terminalPrompter((work) => work()),
  });
  const found = report.hosts.filter((host) => host.password !== undefined);
  return conclude(report, invocation, {
    body() {
      for (const host of found) out.line(found.length > 1 && ["bold", `${host.name}: `], host.password);
    },
  });
}
