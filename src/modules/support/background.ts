import { lines, type Script, sh } from "../../formats/shell.js";

// The jobs of tasks with `async` and `poll: 0`.

/** The job id of a task that was over before the next task began. Only commands can go on in the background. */
export const FINISHED_JOB = "finished";

export function jobFolder(id: string | Script): Script {
  return sh`"$HOME"/.cache/tsdeploy-jobs/${id}`;
}

/** Starts `command` so that it outlives the connection, for `seconds` at most. It prints the job's id. */
export function inBackground(command: Script, seconds: number): Script {
  const job = lines(sh`(${command}) > "$1/1" 2> "$1/2"`);
  const watch = sh`timeout -k 5 ${seconds} /bin/sh -s -- "$0"; echo $? > "$0/ending"; mv "$0/ending" "$0/status"`;
  return lines(
    sh`(umask 077; mkdir -p ${jobFolder("")}); job=$(mktemp -d ${jobFolder("jXXXXXXXXXX")})`,
    // The command may hold a secret, so it arrives on standard input.
    sh`printf %s ${job.text} | setsid -f /bin/sh -c ${watch.text} "$job" > /dev/null 2>&1`,
    sh`basename "$job"`,
  );
}
