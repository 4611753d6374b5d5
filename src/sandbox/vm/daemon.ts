import { spawn, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { closeSync, existsSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { PATH, replaceFile, until } from "../machine.js";

/**
 * A process that outlives ours. `NAME.pid` has its id and a random word that is among its arguments, so that a later
 * process with the same id is never taken for it. What it prints goes to `NAME.log`.
 */
export class Daemon {
  private readonly record: string;

  constructor(
    private readonly folder: string,
    private readonly name: string,
  ) {
    this.record = join(folder, `${name}.pid`);
  }

  /** Undefined if it is not running. */
  get pid(): number | undefined {
    const [pid, word] = existsSync(this.record) ? readFileSync(this.record, "utf8").split(" ") : [];
    return word && argumentsOf(pid ?? "").includes(word) ? Number(pid) : undefined;
  }

  /** `args` is given the word, and must put it among the arguments. */
  async start(program: string, args: (word: string) => readonly string[]): Promise<void> {
    const word = `tsdeploy-${randomBytes(8).toString("hex")}`;
    const log = openSync(join(this.folder, `${this.name}.log`), "w");
    const child = spawn(program, args(word), {
      cwd: this.folder,
      env: { PATH },
      detached: true,
      stdio: ["ignore", log, log],
    });
    closeSync(log);
    await new Promise((resolve, reject) => {
      child
        .once("spawn", resolve)
        .once("error", ({ message }) => reject(new Problem("sandbox", `cannot run ${program}: ${message}`)));
    });
    child.unref();
    replaceFile(this.record, `${child.pid} ${word}`);
  }

  async kill(): Promise<void> {
    const { pid } = this;
    if (pid !== undefined) process.kill(pid, "SIGKILL");
    // Its arguments vanish before its ports and its disk are free.
    const gone = (): boolean => pid === undefined || hasEnded(column("stat", String(pid)).trim());
    if (!(await until(gone, 60))) throw new Problem("sandbox", `the process ${pid} outlived SIGKILL`);
    rmSync(this.record, { force: true });
  }
}

/** From the state that `ps` prints. A process is a zombie once its first thread has ended, and `l` says that others still hold its files. */
export function hasEnded(state: string): boolean {
  return /^(Z[^l]*)?$/.test(state);
}

function column(name: string, pid: string): string {
  return spawnSync("ps", ["-ww", "-o", `${name}=`, "-p", pid], { encoding: "utf8" }).stdout ?? "";
}

function argumentsOf(pid: string): string {
  if (process.platform !== "linux") return column("command", pid);
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8");
  } catch {
    return "";
  }
}
