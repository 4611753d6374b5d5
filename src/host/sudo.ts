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

/**
 * Runs a sudo command. If sudoers has `requiretty`, it runs again with a terminal that `script` makes. Its input and output
 * stay the connection's, because a terminal would alter the bytes.
 */
function sudo(command: string): string {
  const onTerminal =
    'SHELL=/bin/sh exec script -qec "$0 <&3 >&4 2>&5" /dev/null 3<&0 4>&1 5>&2 < /dev/null > /dev/null';
  return `exec /bin/sh -c 'eval "$0" || case $(LC_ALL=C sudo -n true 2>&1) in *"have a tty"*) ${onTerminal} ;; esac' 'sudo ${command}'`;
}

/** What to do about a failure of sudo's, given what it printed. */
export function becomeHint(output: string): string {
  return /script: .*not found/.test(output)
    ? 'sudo wants a terminal: install the program script, or put "Defaults:USER !requiretty" in sudoers'
    : "give its password with -K or ansible_become_password, allow this user to run /bin/sh with sudo, or sign in as root";
}

/** Starts a shell as root. The words mean the same in every login shell. */
export async function rootShell(transport: Transport, { method, password }: Become): Promise<Stream> {
  if (password === undefined && method === "sudo") return transport(sudo("-n -H /bin/sh"));
  if (/[\r\n\0]/.test(password ?? ""))
    throw new Problem("become", `${method} cannot take a password that has a line break`);
  const [own = "", ready = ""] = ["password", "ready"].map(
    (word) => `tsdeploy-${word}-${randomBytes(8).toString("hex")}`,
  );
  const start = `-c "echo ${ready} >&2; exec /bin/sh"`;
  const [prompt, command] =
    method === "su"
      ? ["Password:", `exec env LC_ALL=C su -s /bin/sh root ${start}`]
      : [own, sudo(`-S -H -p ${own} /bin/sh ${start}`)];
  const stream = await transport(command);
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
  throw new Problem("become", "cannot become root", { output: before, hint: becomeHint(before) });
}
