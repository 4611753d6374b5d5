import { randomBytes } from "node:crypto";
import { Problem } from "../common/diagnostic.js";
import type { Stream, Transport } from "../transport/transport.js";
import { readUntil } from "../transport/transport.js";

const SECONDS = 60;

/** Starts a shell as root. The words mean the same in every login shell. */
export async function sudoShell(transport: Transport, password: string | undefined): Promise<Stream> {
  if (password === undefined) return transport("exec sudo -n -H /bin/sh");
  if (/[\r\n\0]/.test(password)) throw new Problem("become", "sudo cannot take a password that has a line break");
  const [prompt = "", ready = ""] = ["password", "ready"].map(
    (word) => `tsdeploy-${word}-${randomBytes(8).toString("hex")}`,
  );
  const stream = await transport(`exec sudo -S -H -p ${prompt} /bin/sh -c 'echo ${ready} >&2; exec /bin/sh'`);
  // The password goes out only when sudo asks, or the shell would take it for a command.
  const next = (): ReturnType<typeof readUntil> => readUntil(stream, stream.stderr, [ready, prompt], SECONDS);
  stream.stdout.resume();
  let { mark, before } = await next();
  const asked = mark === prompt;
  if (asked) {
    stream.stdin.write(`${password}\n`);
    ({ mark, before } = await next());
  }
  if (mark === ready) return stream;
  stream.close();
  if (mark === prompt || (asked && /incorrect password/.test(before)))
    throw new Problem("become-password", "sudo refused the password", {
      hint: "it was tried once; check ansible_become_password, or -K",
    });
  throw new Problem("become", "cannot become root", { output: before });
}
