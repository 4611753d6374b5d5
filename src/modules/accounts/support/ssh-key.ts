import { posix } from "node:path";
import { toText, UNKNOWN, type ValueMap } from "../../../common/value.js";
import { sh } from "../../../formats/shell.js";
import type { User } from "../../../host/probes/accounts.js";
import { contentOf, pathAt } from "../../../host/probes/paths.js";
import type { Effects, HostContext } from "../../module.js";
import { entryAt } from "../../support/attributes.js";
import { asUser, outputOf, requireProgram, running } from "../../support/programs.js";

export interface KeyArgs {
  readonly generate_ssh_key?: boolean;
  readonly ssh_key_type?: string;
  readonly ssh_key_bits?: number;
  readonly ssh_key_file?: string;
  readonly ssh_key_comment?: string;
}

/** Makes a user's key unless either half of it exists. It is made as that user, and no undo removes it: others may trust it by then. */
export function* ensureSshKey({ name, home }: User, args: KeyArgs, host: HostContext): Effects<ValueMap> {
  const { ssh_key_type: type = "rsa", ssh_key_bits: bits, ssh_key_comment: comment } = args;
  const path = posix.resolve(toText(home), args.ssh_key_file?.replace(/^~\//, "") ?? `.ssh/id_${type}`);
  const half = `${path}.pub`;
  host.ask(pathAt(path), pathAt(half), contentOf(half));
  if (entryAt(path, host) || entryAt(half, host)) {
    const text = host.see(contentOf(half));
    const print = text && outputOf(running(sh`ssh-keygen -lf ${half}`, host), `cannot read ${half}`, host);
    return {
      ssh_key_file: path,
      ssh_public_key: Buffer.isBuffer(text) ? text.toString().trim() : text,
      ssh_fingerprint: print?.toString().trim() ?? null,
    };
  }
  requireProgram("ssh-keygen", host);
  const generate = sh`umask 077; mkdir -p -- ${posix.dirname(path)}; umask 022
    ssh-keygen -q -t ${type} ${bits ? ["-b", bits] : []} -C ${comment ?? sh`"ansible-generated on $(uname -n)"`} -N '' -f ${path}`;
  yield { action: "create", kind: "SSH key of", id: name, reason: path, run: asUser(name, generate), opaque: true };
  return { ssh_key_file: path, ssh_public_key: UNKNOWN, ssh_fingerprint: UNKNOWN };
}
