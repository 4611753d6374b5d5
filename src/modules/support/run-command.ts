import { posix } from "node:path";
import { emit, lines, type Script, sh } from "../../formats/shell.js";
import { predict, type Query } from "../../host/probe.js";
import { globMatches, pathAt } from "../../host/probes/paths.js";
import type { Reply } from "../../host/shell.js";
import { UNKNOWN, type Value, type ValueMap } from "../../template/value.js";
import type { HostContext, Plan } from "../module.js";

/** What `command` and `shell` share. */
export interface RunArgs {
  readonly chdir?: string;
  readonly creates?: string;
  readonly removes?: string;
  readonly stdin?: string;
}

function guardPath(path: string, chdir: string | undefined): string {
  return posix.isAbsolute(path) || chdir === undefined ? posix.normalize(path) : posix.join(chdir, path);
}

export function runNeeds({ creates, removes, chdir }: Partial<RunArgs>): Query[] {
  return [creates, removes].flatMap((path) => (path === undefined ? [] : globMatches(guardPath(path, chdir))));
}

function exists(path: string, host: HostContext): boolean {
  return host.predicted(pathAt(path)) ? host.see(pathAt(path)) !== null : host.see(globMatches(path));
}

/** `invoke` runs the user's command; `cmd` is that command as written. */
export function* runCommand(
  cmd: string | string[],
  invoke: Script,
  { chdir, creates, removes, stdin }: RunArgs,
  host: HostContext,
): Plan {
  const [made, removed] = [creates, removes].map((path) => (path === undefined ? undefined : guardPath(path, chdir)));
  if (made !== undefined && exists(made, host))
    return { result: describe(cmd, 0, `skipped, since ${made} exists`, "") };
  if (removed !== undefined && !exists(removed, host))
    return { result: describe(cmd, 0, `skipped, since ${removed} does not exist`, "") };
  yield {
    action: "run",
    kind: "command",
    id: [cmd].flat().join(" "),
    // Output goes to files, so a daemon that the command leaves behind cannot write into later replies.
    run: lines(
      sh`out=$(mktemp -d); trap 'rm -rf "$out"' EXIT; status=0`,
      sh`${stdin !== undefined && sh`${emit(`${stdin}\n`)} |`} (`,
      sh`unset LC_ALL; ${chdir !== undefined && sh`cd -- ${chdir} || exit;`} ${invoke}`,
      sh`) > "$out/1" 2> "$out/2" || status=$?`,
      sh`echo "$status"; cat "$out/1"; cat "$out/2" >&2`,
    ),
    predicts: [
      made !== undefined && predict(globMatches(made), true),
      removed !== undefined && predict(globMatches(removed), false),
    ].filter((each) => each !== false),
    opaque: true,
  };
  return {
    result: { cmd, rc: UNKNOWN, stdout: UNKNOWN, stderr: UNKNOWN, stdout_lines: UNKNOWN, stderr_lines: UNKNOWN },
    afterwards(_, replies) {
      const { stdout, stderr } = replies[0] as Reply;
      const [, status, output = ""] = /^(\d+)\n(.*)$/s.exec(stdout.toString()) ?? [];
      return describe(cmd, Number(status), output, stderr);
    },
  };
}

function describe(cmd: Value, rc: number, out: string, err: string): ValueMap {
  const [stdout = "", stderr = ""] = [out, err].map((text) => text.replace(/[\r\n]+$/, ""));
  const split = (text: string): string[] => (text === "" ? [] : text.split(/\r?\n/));
  const failure: ValueMap = rc === 0 ? {} : { failed: true, msg: `the command exited with status ${rc}` };
  return { cmd, rc, stdout, stderr, stdout_lines: split(stdout), stderr_lines: split(stderr), ...failure };
}
