import { createHash, randomUUID } from "node:crypto";
import {
  closeSync,
  createReadStream,
  fchmodSync,
  fsyncSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { toText } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { defineProbe, predict } from "../../host/probe.js";
import { digestOf, type Entry, hashOf, pathAt, READ_LIMIT } from "../../host/probes/paths.js";
import { LONG_SECONDS, type ShellAccess } from "../../host/shell.js";
import { cause, displayPath } from "../../project/text-file.js";
import type { ControllerContext, Effects, Module } from "../module.js";
import { follow, tidy } from "../support/attributes.js";

interface Args {
  readonly src: string;
  readonly dest: string;
  readonly flat?: boolean;
  readonly fail_on_missing?: boolean;
}

/** The SHA-256 of a file on the controller, or "folder". Null if there is none that we can read. */
const localHash = defineProbe<string | null>({
  name: "a file on the controller",
  batch: 1,
  async ask([path = ""]) {
    const hash = createHash("sha256");
    try {
      for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
      return [hash.digest("hex")];
    } catch (error) {
      return [(error as NodeJS.ErrnoException).code === "EISDIR" ? "folder" : null];
    }
  },
});

export const fetch: Module<Args> = {
  names: ["fetch"],
  collection: "ansible.builtin",
  needs: ({ src }) => (src === undefined ? [] : [pathAt(tidy(src)), hashOf(tidy(src)), digestOf("sha1", tidy(src))]),
  writesOnController: () => true,
  *plan({ src, dest: written, flat, fail_on_missing = true }, host): Effects {
    const controller = host.controller as ControllerContext;
    const folder = controller.path(written);
    if (controller.sandbox)
      return {
        result: { skipped: true },
        warning: "fetch is left out, since it would put a sandbox host's files in place of real ones",
      };
    const name = flat
      ? folder.endsWith("/")
        ? posix.basename(tidy(src))
        : ""
      : posix.join(controller.host, tidy(src));
    const dest = posix.join(folder, name);
    const { path, entry } = follow(tidy(src), host);
    if (entry?.type !== "file") {
      const msg = `${path} ${entry ? "is no file" : "does not exist"}`;
      if (fail_on_missing || host.uncertain) host.missing(msg, "fail_on_missing: false goes on without it");
      return { result: { file: src, msg } };
    }
    const [hash, here] = [host.see(hashOf(path)), host.see(localHash(dest))];
    if (hash === null) throw new Problem("denied", `${host.user} may not read ${path}`, { hint: "set become: true" });
    if (here === "folder")
      throw new Problem("wrong-type", `${displayPath(dest)} is a folder`, { hint: 'end dest in "/" to fetch into it' });
    if (host.predicted(hashOf(path))) host.later();
    if (hash !== here)
      yield {
        action: here === null ? "create" : "update",
        kind: "copy of",
        id: path,
        reason: `as ${displayPath(dest)} on the controller`,
        run: sh``,
        perform: (access) =>
          receive({ path, entry, hash: toText(hash) }, dest, access).then(
            () => ({ status: 0, stdout: Buffer.alloc(0), stderr: "" }),
            (error: unknown) => {
              if (error instanceof Problem && error.code !== "fetch") throw error;
              return {
                status: 1,
                stdout: Buffer.alloc(0),
                stderr: error instanceof Problem ? error.message : cause(error),
              };
            },
          ),
        predicts: [predict(localHash(dest), toText(hash))],
        // A later task may send the file.
        opaque: true,
      };
    return { result: { file: src, dest, checksum: host.see(digestOf("sha1", path)) } };
  },
};

/** The old file stays until the new one is whole. A new one is open to others only if its source is. */
async function receive(
  source: { path: string; entry: Entry; hash: string },
  dest: string,
  access: ShellAccess,
): Promise<void> {
  const existing = statSync(dest, { throwIfNoEntry: false });
  const target = existing ? realpathSync(dest) : dest;
  const temp = `${target}.${randomUUID()}`;
  mkdirSync(posix.dirname(target), { recursive: true });
  const [file, hash] = [openSync(temp, "wx", 0o600), createHash("sha256")];
  try {
    for (let block = 0; block * READ_LIMIT < source.entry.size; block++) {
      const script = sh`dd ${`if=${source.path}`} ${`bs=${READ_LIMIT}`} ${`skip=${block}`} count=1 iflag=fullblock status=none`;
      const [reply] = await (await access.shell()).request([{ script, seconds: LONG_SECONDS }]);
      if (reply?.status !== 0) throw new Problem("fetch", reply?.stderr ?? "");
      hash.update(reply.stdout);
      writeFileSync(file, reply.stdout);
    }
    if (hash.digest("hex") !== source.hash) throw new Problem("fetch", "it changed while it was read");
    fchmodSync(file, existing ? existing.mode & 0o777 : source.entry.mode & 0o004 ? 0o644 : 0o600);
    fsyncSync(file);
    renameSync(temp, target);
  } finally {
    closeSync(file);
    rmSync(temp, { force: true });
  }
}
