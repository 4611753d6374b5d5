import { existsSync, lstatSync, readFileSync, realpathSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { posix } from "node:path";
import type { LocalSystem } from "../template/scope.js";

function realPath(path: string): string {
  const whole = posix.resolve(path);
  return existsSync(whole) ? realpathSync(whole) : posix.join(realPath(posix.dirname(whole)), posix.basename(whole));
}

/** The environment and the file system of this process. */
export const localSystem: LocalSystem = {
  variable: (name) => (Object.hasOwn(process.env, name) ? process.env[name] : undefined),
  home: homedir,
  realPath,
  read: (path) => readFileSync(path),
  stat(path, follow = true) {
    try {
      return (follow ? statSync : lstatSync)(path);
    } catch {
      return undefined;
    }
  },
};
