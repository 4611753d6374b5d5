import type { ChildProcess } from "node:child_process";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { accessSync, constants, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { readBytes } from "../project/text-file.js";

const ENDING = ["SIGTERM", "SIGHUP", "SIGQUIT"] as const;

/**
 * Has the user edit a secret. It is in a private folder, in memory where the system has such a place, and that
 * goes afterwards with all that the editor put beside it.
 */
export async function inEditor(content: Buffer, name: string): Promise<Buffer> {
  const places = [process.env.XDG_RUNTIME_DIR, "/dev/shm"].filter(
    (each): each is string => each !== undefined && isWritable(each),
  );
  const folder = mkdtempSync(join(places[0] ?? tmpdir(), "tsdeploy-vault-"));
  // The keeper outlives even a SIGKILL to us: its input ends when we do.
  const keeper = spawn(
    "/bin/sh",
    ["-c", 'read -r _; find "$0" -type f -exec shred -u {} + 2> /dev/null; rm -rf "$0"', folder],
    {
      stdio: ["pipe", "ignore", "ignore"],
      detached: true,
    },
  );
  const cleaned = once(keeper, "close");
  const path = join(folder, name);
  const command = process.env.VISUAL || process.env.EDITOR || "vi";
  let editor: ChildProcess | undefined;
  const pass = (signal: NodeJS.Signals): void => void editor?.kill(signal);
  // Ctrl-C is the editor's.
  const ignore = (): void => {};
  process.on("SIGINT", ignore);
  for (const signal of ENDING) process.on(signal, pass);
  try {
    writeFileSync(path, content, { mode: 0o600 });
    editor = spawn("/bin/sh", ["-c", `exec ${command} "$0"`, path], { stdio: "inherit" });
    const [status] = await once(editor, "close");
    if (status !== 0)
      throw new Problem("editor", `${command} did not end well, so the vault stays as it was`, {
        hint: "EDITOR names the editor",
      });
    return readBytes(path);
  } finally {
    keeper.stdin.end();
    await cleaned;
    process.off("SIGINT", ignore);
    for (const signal of ENDING) process.off(signal, pass);
  }
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
