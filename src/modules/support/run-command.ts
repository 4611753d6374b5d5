import { posix } from "node:path";
import { UNKNOWN, type Value, type ValueMap } from "../../common/value.js";
import { emit, lines, type Script, sh } from "../../formats/shell.js";
import type { Prediction } from "../../host/probe.js";
import { predict, type Query } from "../../host/probe.js";
import { globMatches, pathAt } from "../../host/probes/paths.js";
import type { Reply } from "../../host/shell.js";
import type { Effects, HostContext } from "../module.js";
import { inBackground } from "./background.js";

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

export function runNeeds(args: RunArgs): Query[] {
  return guards(args).flatMap((path) => (path === undefined ? [] : globMatches(path)));
}

function exists(path: string, host: HostContext): boolean {
  return host.predicted(pathAt(path)) ? host.see(pathAt(path)) !== null : host.see(globMatches(path));
}

function guards({ creates, removes, chdir }: RunArgs): (string | undefined)[] {
  return [creates, removes].map((path) => (path === undefined ? undefined : guardPath(path, chdir)));
}

/** Undefined if neither `creates` nor `removes` rules the run out. */
export function whySkipped(args: RunArgs, host: HostContext): string | undefined {
  const [made, removed] = guards(args);
  if (made !== undefined && exists(made, host)) return `skipped, since ${made} exists`;
  return removed !== undefined && !exists(removed, host) ? `skipped, since ${removed} does not exist` : undefined;
}

export function guardPredictions(args: RunArgs): Prediction[] {
  return guards(args).flatMap((path, index) => (path === undefined ? [] : predict(globMatches(path), index === 0)));
}

/** The script may hold a secret, so it arrives on a descriptor and not after -c. */
export function inShell(script: string, shell: string | Script): Script {
  return sh`{ printf '%s\n' ${script} | ${shell} /dev/fd/3 3<&0 <&4 4<&-; } 4<&0`;
}

/** `invoke` runs the user's command; `cmd` is that command as written. With `whole`, its output keeps its last line break. */
export function* runCommand(
  cmd: string | string[],
  invoke: Script,
  args: RunArgs,
  host: HostContext,
  whole = false,
): Effects {
  const { chdir, stdin } = args;
  const skipped = whySkipped(args, host);
  if (skipped !== undefined) return { result: describeRun(cmd, 0, skipped, "") };
  const command = lines(
    sh`${stdin !== undefined && sh`${emit(`${stdin}\n`)} |`} (`,
    sh`unset LC_ALL; ${host.environment} ${chdir !== undefined && sh`cd -- ${chdir} || exit;`} ${invoke}`,
    sh`)`,
  );
  yield {
    action: "run",
    kind: "command",
    id: [cmd].flat().join(" "),
    // Output goes to files, so a daemon that the command leaves behind cannot write into later replies.
    run:
      host.background === undefined
        ? lines(
            // The files are opened and then removed at once, so a kill leaves none behind, and a command may empty /tmp.
            sh`out=$(mktemp -d); exec 4> "$out/1" 5> "$out/2" 6< "$out/1" 7< "$out/2"; rm -rf "$out" > /dev/null 2>&1 &`,
            sh`trap 'exit 143' TERM; status=0`,
            sh`${command} >&4 2>&5 4>&- 5>&- 6<&- 7<&- || status=$?`,
            sh`wait; echo "$status"; [ ! -s /dev/fd/6 ] || cat <&6; [ ! -s /dev/fd/7 ] || cat <&7 >&2`,
          )
        : inBackground(command, host.background),
    predicts: guardPredictions(args),
    opaque: true,
  };
  if (host.background !== undefined) {
    const job = (id: Value): ValueMap => ({ ansible_job_id: id, started: true, finished: false });
    return { result: job(UNKNOWN), afterwards: (_, [reply]) => job(reply?.stdout.toString().trim() ?? "") };
  }
  return {
    result: {
      cmd,
      msg: UNKNOWN,
      rc: UNKNOWN,
      stdout: UNKNOWN,
      stderr: UNKNOWN,
      stdout_lines: UNKNOWN,
      stderr_lines: UNKNOWN,
    },
    afterwards(_, replies) {
      const { stdout, stderr } = replies[0] as Reply;
      const [, status, output = ""] = /^(\d+)\n(.*)$/s.exec(stdout.toString()) ?? [];
      return { ...describeRun(cmd, Number(status), output, stderr), ...(whole && { stdout: output, stderr }) };
    },
  };
}

export function describeRun(cmd: Value, rc: number, out: string, err: string): ValueMap {
  const [stdout = "", stderr = ""] = [out, err].map((text) => text.replace(/[\r\n]+$/, ""));
  const split = (text: string): string[] => (text === "" ? [] : text.split(/\r?\n/));
  const failure: ValueMap = rc === 0 ? { msg: "" } : { failed: true, msg: `the command exited with status ${rc}` };
  return { cmd, rc, stdout, stderr, stdout_lines: split(stdout), stderr_lines: split(stderr), ...failure };
}
