import { sh } from "../../formats/shell.js";
import { type CheckKind, complaint } from "./check.js";

interface Args {
  readonly cmd: string;
  readonly rc?: number;
  readonly contains?: string;
}

export const command: CheckKind<Args> = {
  kind: "command",
  describe: ({ cmd, rc = 0 }) => `${cmd.trim()} exits with ${rc}`,
  script: ({ cmd }, seconds) => sh`printf '%s\n' ${cmd} | timeout ${seconds} /bin/sh /dev/fd/3 3<&0 < /dev/null`,
  judge(reply, { rc = 0, contains }) {
    if (reply.status !== rc)
      return reply.stderr.trim() === ""
        ? complaint(reply)
        : `it exited with status ${reply.status}: ${complaint(reply)}`;
    return contains === undefined || reply.stdout.includes(contains)
      ? undefined
      : `its output does not contain "${contains}"`;
  },
};
