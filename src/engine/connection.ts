import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import { Diagnostics, Problem, Problems } from "../common/diagnostic.js";
import { splitWords } from "../formats/shell.js";
import { tasksOf } from "../project/all-tasks.js";
import type { Play } from "../project/model.js";
import { toText, Unknown } from "../template/value.js";
import { local } from "../transport/local.js";
import type { SshTarget } from "../transport/ssh.js";
import { ssh } from "../transport/ssh.js";
import type { Transport } from "../transport/transport.js";
import { blindVariables } from "./blind.js";
import type { HostInfo, RunContext } from "./context.js";
import { becomes } from "./settings.js";
import type { Variables } from "./variables.js";

const NO_PASSWORDS = "sign in with a key or an agent, and allow sudo without a password";
/** Ansible's connection variables that we would otherwise ignore, and the one value of each that is fine. */
const UNSUPPORTED: Record<string, { only?: string; hint?: string }> = {
  ansible_become_method: { only: "sudo" },
  ansible_host_key_checking: { only: "true", hint: "host keys are always checked" },
  ansible_ssh_host_key_checking: { only: "true", hint: "host keys are always checked" },
  ansible_password: { hint: NO_PASSWORDS },
  ansible_ssh_pass: { hint: NO_PASSWORDS },
  ansible_ssh_password: { hint: NO_PASSWORDS },
  ansible_become_pass: { hint: NO_PASSWORDS },
  ansible_become_password: { hint: NO_PASSWORDS },
  ansible_become_exe: {},
  ansible_become_flags: {},
  ansible_ssh_executable: {},
};
const SSH_ARGUMENTS = ["ansible_ssh_args", "ansible_ssh_common_args", "ansible_ssh_extra_args"];

export interface Connection extends SshTarget {
  /** Some task needs another user than the one who signs in, so the shell is started as root. */
  readonly sudo: boolean;
  readonly kind: "ssh" | "local";
}

function expandHome(path: string): string {
  return path.replace(/^~(?=\/)/, homedir());
}

/** How to reach a host, from its variables. */
export function connectionOf(run: RunContext, host: HostInfo, play: Play | undefined = host.plays[0]): Connection {
  const outside = blindVariables(run, host);
  // A play's own variables count too. There is one connection, so the first play decides.
  const scope = outside.within(play);
  const diagnostics = new Diagnostics();
  const refuse = (name: string, why: string, hint?: string): undefined => {
    diagnostics.error("connection", `${name} ${why}`, { span: scope.origin(name)?.keySpan, hint });
  };
  const setting = (...names: string[]): string | undefined => {
    const name = names.find((each) => scope.origin(each) || run.overrides.get(host.name)?.[each] !== undefined) ?? "";
    const value = diagnostics.attempt(() => scope.get(name)) ?? null;
    if (value instanceof Unknown) return refuse(name, "cannot depend on the host, which is not connected yet");
    return value === null ? undefined : toText(value);
  };
  const number = (fallback: number, most: number, ...names: string[]): number => {
    const value = Number(setting(...names) ?? fallback);
    if (!Number.isInteger(value) || value < 1 || value > most)
      refuse(names.find((each) => scope.origin(each)) ?? "", `must be a number from 1 to ${most}`);
    return value;
  };

  for (const [name, { only, hint }] of Object.entries(UNSUPPORTED)) {
    const value = setting(name);
    if (value !== undefined && value !== only)
      refuse(name, only ? `is not supported with any value but ${only}` : "is not supported", hint);
  }
  let knownHosts = [join(homedir(), ".ssh/known_hosts"), "/etc/ssh/ssh_known_hosts"];
  for (const name of SSH_ARGUMENTS) {
    for (const word of (diagnostics.attempt(() => splitWords(setting(name) ?? "")) ?? []).filter(
      (each) => each !== "-o",
    )) {
      const file = /^(?:-o)?UserKnownHostsFile[= ](.+)$/i.exec(word)?.[1];
      if (file !== undefined) knownHosts = file.split(" ").map(expandHome);
      else if (!/^(-o)?(StrictHostKeyChecking|BatchMode)=yes$/i.test(word))
        refuse(name, `has ${word}, which is not supported`, "only -o UserKnownHostsFile=PATH is");
    }
  }
  const allLocal =
    host.plays.length > 0 && host.plays.every(({ base }) => base.settings.get("connection")?.value === "local");
  const kind = (setting("ansible_connection") ?? (allLocal ? "local" : "ssh")) as Connection["kind"];
  if (kind !== "ssh" && kind !== "local") refuse("ansible_connection", "must be ssh or local");
  const user =
    kind === "local" ? localUser() : (setting("ansible_user", "ansible_ssh_user") ?? run.login.user ?? localUser());
  const privateKey = setting("ansible_ssh_private_key_file", "ansible_private_key_file") ?? run.login.privateKey;
  const connection = {
    kind,
    host: setting("ansible_host", "ansible_ssh_host") ?? host.name,
    port: number(22, 65535, "ansible_port", "ansible_ssh_port"),
    timeout: number(15, 3600, "ansible_timeout", "ansible_ssh_timeout"),
    user,
    privateKey: privateKey === undefined ? undefined : expandHome(privateKey),
    knownHosts,
    sudo: user !== "root" && mayBecome(host, outside),
  };
  if (diagnostics.failed) throw new Problems(diagnostics.all);
  return connection;
}

export function localUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run us under a UID that has no name.
    return process.env.USER ?? "root";
  }
}

/** Tags play no part, because whether the shell is root decides where the host's state lives. */
function mayBecome(host: HostInfo, outside: Variables): boolean {
  return host.plays.some((play) =>
    [play.base, ...tasksOf(play).filter(({ settings }) => !settings.has("delegate_to")), ...play.checks].some(
      (each) => {
        try {
          return becomes(each, outside.within(play, each)) !== false;
        } catch (error) {
          if (error instanceof Problem) return true;
          throw error;
        }
      },
    ),
  );
}

export function transportOf(connection: Connection): Transport {
  return connection.kind === "local" ? local : ssh(connection);
}
