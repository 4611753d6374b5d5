import { execFile } from "node:child_process";
import { hostname } from "node:os";
import { promisify } from "node:util";
import { localUser } from "../transport/ssh-config.js";

/** Who is running us, for the lock and the history. */
export function author(): string {
  return `${process.env.SUDO_USER ?? localUser()}@${hostname()}`;
}

const commits = new WeakMap<object, Promise<string | undefined>>();

/** The project's git commit, with `-dirty` if its folder has other changes. Undefined outside a repository. */
export function commitOf(project: { readonly root: string }): Promise<string | undefined> {
  const git = async (...args: string[]): Promise<string> =>
    (
      await promisify(execFile)("git", ["--no-optional-locks", ...args], { cwd: project.root, timeout: 10_000 })
    ).stdout.trim();
  const ask = async (): Promise<string> => {
    const [commit, status] = await Promise.all([git("rev-parse", "HEAD"), git("status", "--porcelain", ".")]);
    return status === "" ? commit : `${commit}-dirty`;
  };
  const commit = commits.get(project) ?? ask().catch(() => undefined);
  commits.set(project, commit);
  return commit;
}
