import { randomBytes } from "node:crypto";
import {
  chmodSync,
  existsSync,
  fchmodSync,
  fstatSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { cause } from "../../project/text-file.js";
/** In one step, and through a link. What it writes is for its owner alone, or keeps the mode that a plain write would give it. */
export function writeResult(path: string, data: Buffer | string, mode: "private" | "keep"): void {
  if (path === "-" || path === "/dev/stdout") {
    if (mode === "private" && fstatSync(1).isFile()) fchmodSync(1, 0o600);
    process.stdout.write(data);
    return;
  }
  const target = existsSync(path) ? realpathSync(path) : resolve(path);
  const temporary = join(dirname(target), `.tsdeploy-${randomBytes(6).toString("hex")}`);
  try {
    if (existsSync(target) && !statSync(target).isFile()) throw new Error("it is not a regular file");
    writeFileSync(temporary, data, { mode: 0o600, flag: "wx", flush: true });
    if (mode === "keep")
      chmodSync(temporary, (statSync(target, { throwIfNoEntry: false })?.mode ?? 0o666 & ~process.umask()) & 0o777);
    renameSync(temporary, target);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw new Problem("file", `cannot write ${path}: ${cause(error)}`);
  }
}
