import { sh } from "../../formats/shell.js";
import type { CheckKind } from "./check.js";

interface Args {
  readonly path: string;
  readonly fstype?: string;
}

export const mount: CheckKind<Args> = {
  kind: "mount",
  describe: ({ path, fstype }) => `${path} is mounted${fstype ? ` as ${fstype}` : ""}`,
  // Entering the folder first sets off an automount.
  script: ({ path }) =>
    sh`(cd -- ${path}) 2> /dev/null || true; findmnt --noheadings --output FSTYPE --mountpoint ${path}`,
  judge({ status, stdout }, { fstype }) {
    if (status !== 0) return "nothing is mounted there";
    const top = stdout.toString().trim().split("\n").at(-1);
    return fstype === undefined || fstype === top ? undefined : `it is ${top}`;
  },
};
