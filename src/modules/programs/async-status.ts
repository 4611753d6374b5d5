import { UNKNOWN } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import type { Reply } from "../../host/shell.js";
import type { Module } from "../module.js";
import { FINISHED_JOB, jobFolder } from "../support/background.js";
import { describeRun } from "../support/run-command.js";

interface Args {
  readonly jid: string;
  readonly mode?: "status" | "cleanup";
}

export const asyncStatus: Module<Args> = {
  names: ["async_status"],
  collection: "ansible.builtin",
  ansibleOnly: true,
  *plan({ jid, mode = "status" }) {
    const job = { ansible_job_id: jid, started: true };
    if (jid === FINISHED_JOB) return { result: { ...job, finished: true } };
    const folder = jobFolder(jid);
    const look = sh`[ -d ${folder} ] || { echo "there is no job" ${jid} >&2; exit 1; }
      [ ! -e ${folder}/status ] || { cat ${folder}/status ${folder}/1; cat ${folder}/2 >&2; }`;
    yield {
      action: "run",
      kind: "pause",
      id: "",
      quiet: true,
      opaque: true,
      waits: true,
      run: mode === "cleanup" ? sh`rm -rf -- ${folder}` : look,
    };
    return {
      result: { ...job, finished: UNKNOWN },
      open: true,
      afterwards(_, [reply]) {
        const { stdout, stderr } = reply as Reply;
        const [, status, output = ""] = /^(\d+)\n(.*)$/s.exec(stdout.toString()) ?? [];
        if (status === undefined) return { ...job, finished: mode === "cleanup" };
        return { ...job, finished: true, changed: true, ...describeRun("", Number(status), output, stderr) };
      },
    };
  },
};
