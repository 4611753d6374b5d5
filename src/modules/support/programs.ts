import { Problem } from "../../common/diagnostic.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { defineProbe, MANY, type Query, succeeded } from "../../host/probe.js";
import { userNamed } from "../../host/probes/accounts.js";
import { LONG_SECONDS, type Reply } from "../../host/shell.js";
import type { HostContext } from "../module.js";
import { BeyondUs } from "./beyond-us.js";

// For the modules that learn what to do from a program on the host, which may in turn ask a server.

export const hasProgram = defineProbe<boolean>({
  name: "programs",
  batch: MANY,
  script: (names) => sh`for name in ${names}; do command -v -- "$name" > /dev/null && echo yes || echo no; done`,
  parse: (reply) =>
    succeeded(reply, "programs")
      .split("\n")
      .map((line) => line === "yes"),
});

/** Whether the host has a program yet. It is an error if no earlier change may install it. */
export function requireProgram(name: string, host: HostContext): boolean {
  if (host.see(hasProgram(name))) return true;
  const [message, hint] = [`this host has no ${name}`, "install it first, with the package module"];
  if (!host.uncertain) throw new BeyondUs("missing", message, { hint });
  host.missing(message, hint);
  return false;
}

const replyTo = defineProbe<Reply>({
  name: "a program's answer",
  batch: 1,
  seconds: LONG_SECONDS,
  script: ([script = ""]) => sh`eval ${script}`,
  parse: (reply) => [reply],
});

/** Runs a script that changes nothing, as the task's user and with its environment. */
export function running(script: Script, { user, environment }: HostContext): Query<Reply> {
  return replyTo(lines(environment, script).text, user);
}

/**
 * What a script has printed. Its failure is an error that starts with `failure`, unless a change that has yet to run may
 * put it right. Then this gives undefined, and the task is planned again after that change.
 */
export function outputOf(query: Query<Reply>, failure: string, host: HostContext): Buffer | undefined {
  const reply = host.predicted(userNamed(host.user)) ? undefined : host.see(query);
  if (reply?.status === 0) return reply.stdout;
  if (reply && !host.changesAhead) throw new Problem("host", failure, { output: reply.stderr });
  host.later();
  return undefined;
}

/** For an undo, which runs as the shell's user: runs a script as another. */
export function asUser(user: string, script: Script): Script {
  return sh`printf %s ${lines(sh`{ set -e; cd /`, script, sh`} < /dev/null`).text} |
    if [ "$(id -un)" = ${user} ]; then /bin/sh; else runuser -u ${user} -- /bin/sh; fi`;
}
