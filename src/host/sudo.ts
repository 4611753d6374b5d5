import { randomBytes } from "node:crypto";
import { Problem } from "../common/diagnostic.js";
import type { Stream, Transport } from "../transport/transport.js";
import { readUntil } from "../transport/transport.js";

const SECONDS = 60;

/** How to become root. */
export interface Become {
  readonly method: "sudo" | "su";
  readonly password?: string;
}

/** Starts a shell as root. The words mean the same in every login shell. */
export async function rootShell(transport: Transport, { method, password }: Become): Promise<Stream> {
  if (password === undefined && method === "sudo") return transport("exec sudo -n -H /bin/sh");
  if (/[\r\n\0]/.test(password ?? ""))
    throw new Problem("become", `${method} cannot take a password that has a line break`);
  const [own = "", ready = ""] = ["password", "ready"].map(
    (word) => `tsdeploy-${word}-${randomBytes(8).toString("hex")}`,
  );
  const start = `-c 'echo ${ready} >&2; exec /bin/sh'`;
  const [prompt, command] =
    method === "su"
      ? ["Password:", `env LC_ALL=C su -s /bin/sh root ${start}`]
      : [own, `sudo -S -H -p ${own} /bin/sh ${start}`];
  const stream = await transport(`exec ${command}`);
  // The password goes out only when it is asked for, or the shell would take it for a command.
  const next = (): ReturnType<typeof readUntil> => readUntil(stream, stream.stderr, [ready, prompt], SECONDS);
  stream.stdout.resume();
  let { mark, before } = await next();
  const asked = mark === prompt && password !== undefined;
  if (asked) {
    stream.stdin.write(`${password}\n`);
    ({ mark, before } = await next());
  }
  if (mark === ready) return stream;
  stream.close();
  if (mark === prompt && !asked)
    throw new Problem("become", "su asks for root's password", { hint: "give it with -K or ansible_become_password" });
  if (mark === prompt || (asked && /incorrect password|Authentication failure/.test(before)))
    throw new Problem("become-password", `${method} refused the password`, {
      hint: "it was tried once; check ansible_become_password, or -K",
    });
  throw new Problem("become", "cannot become root", { output: before });
}
