import { Diagnostics, Problem, Problems } from "../common/diagnostic.js";
import { toBoolean, toText, Unknown } from "../common/value.js";
import { splitWords } from "../formats/shell.js";
import { tasksOf } from "../project/all-tasks.js";
import type { Play } from "../project/model.js";
import { describeOpenssh, type OpensshTarget } from "../transport/openssh.js";
import { expandHome, localUser, SshConfig } from "../transport/ssh-config.js";
import { readArguments, resolveTarget, type SshTarget } from "../transport/ssh-target.js";
import { becomeMethod, becomes, loginOf } from "../variables/keywords.js";
import { startingVariables } from "../variables/offline.js";
import type { RunContext } from "../variables/run-context.js";
import type { HostInfo } from "../variables/run-inventory.js";
import type { Variables } from "../variables/variables.js";

/** Ansible's connection variables that we would otherwise ignore, and the one value of each that is fine. */
const UNSUPPORTED: Record<string, { only?: string; hint?: string }> = {
  ansible_become_method: { only: "sudo" },
  ansible_host_key_checking: {
    only: "true",
    hint: "host keys are always checked; --accept-new-host-keys trusts a new host",
  },
  ansible_ssh_host_key_checking: {
    only: "true",
    hint: "host keys are always checked; --accept-new-host-keys trusts a new host",
  },
  ansible_become_exe: { only: "sudo" },
  ansible_become_flags: { hint: "sudo runs /bin/sh once, with no more flags" },
};

const SSH_ARGUMENTS = ["ansible_ssh_args", "ansible_ssh_common_args", "ansible_ssh_extra_args"];
const KINDS = new Map([
  ["ssh", "ssh"],
  ["smart", "ssh"],
  ["paramiko", "ssh"],
  ["openssh", "openssh"],
  ["local", "local"],
] as const);

export type Route =
  | { readonly kind: "local" }
  | { readonly kind: "ssh"; readonly target: SshTarget }
  | { readonly kind: "openssh"; readonly target: OpensshTarget };

export type Connection = Route & {
  /** Who signs in. */
  readonly user: string;
  /** Some task needs another user than that, so the shell is started as root. */
  readonly sudo: boolean;
  /** The default is sudo. */
  readonly becomeMethod?: "sudo" | "su";
  readonly becomePassword?: string;
};

/** Reads connection variables, and collects what is wrong with them. */
class Settings {
  readonly diagnostics = new Diagnostics();

  constructor(readonly scope: Variables) {}

  refuse(name: string, why: string, hint?: string): undefined {
    this.diagnostics.error("connection", `${name} ${why}`, { span: this.scope.origin(name)?.keySpan, hint });
  }

  /** The first of some names that is set. */
  text(...names: string[]): string | undefined {
    const name = names.find((each) => this.scope.origin(each));
    const value = name === undefined ? null : (this.diagnostics.attempt(() => this.scope.get(name)) ?? null);
    // Only a real run has the output of a lookup's command.
    const { project, controller } = this.scope.sources.run;
    if (value instanceof Unknown && project.ansible && controller.purpose === "validate") return undefined;
    if (value instanceof Unknown)
      return this.refuse(name ?? "", "cannot depend on the host, which is not connected yet");
    return value === null ? undefined : toText(value);
  }

  number(most: number, ...names: string[]): string | undefined {
    const text = this.text(...names);
    if (text === undefined || (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most)) return text;
    return this.refuse(names.find((each) => this.scope.origin(each)) ?? "", `must be a number from 1 to ${most}`);
  }

  secret(...names: string[]): string | undefined {
    const text = this.text(...names);
    this.scope.secrets.hide(text ?? null);
    return text;
  }

  /** A failure in `work` points at where the first of `names` that is set was written. */
  attempt<T>(names: readonly string[], work: () => T): T | undefined {
    return this.diagnostics.attempt(() => {
      try {
        return work();
      } catch (error) {
        throw error instanceof Problem
          ? error.with({ span: names.map((name) => this.scope.origin(name)?.keySpan).find(Boolean) })
          : error;
      }
    });
  }
}

/** How each of a run's hosts is reached. */
export class Connections {
  private readonly sshConfig = new SshConfig();
  /** A host's list of plays is replaced when `add_host` gives it some, and its connections are then worked out anew. */
  private readonly known = new WeakMap<HostInfo["plays"], Map<Play | undefined, Connection>>();

  constructor(private readonly run: RunContext) {}

  /** From the host's variables in a play. A host has one connection, so its first play decides. */
  readonly to = (host: HostInfo, play: Play | undefined = host.plays[0]): Connection => {
    const known = this.known.get(host.plays) ?? new Map<Play | undefined, Connection>();
    const connection = known.get(play) ?? connectionOf(this.run, host, play, this.sshConfig);
    this.known.set(host.plays, known.set(play, connection));
    return connection;
  };
}

function connectionOf(run: RunContext, host: HostInfo, play: Play | undefined, sshConfig: SshConfig): Connection {
  if (host.inventory.locked) throw host.inventory.locked;
  const start = startingVariables(run, host, play);
  const settings = new Settings(start);
  // Ansible mode checks how to become at each task, and has a warning for host keys.
  for (const [name, { only, hint }] of run.project.ansible ? [] : Object.entries(UNSUPPORTED)) {
    const value = settings.text(name);
    if (value !== undefined && value !== only)
      settings.refuse(name, only ? `is not supported with any value but ${only}` : "is not supported", hint);
  }
  const allLocal =
    host.plays.length > 0 && host.plays.every(({ base }) => base.settings.get("connection")?.value === "local");
  const written = settings.text("ansible_connection")?.replace("ansible.builtin.", "") ?? (allLocal ? "local" : "ssh");
  const kind = KINDS.get(written as "ssh") ?? settings.refuse("ansible_connection", "must be ssh, openssh or local");
  const route = kind === "local" ? { kind, user: localUser() } : remoteRoute(kind ?? "ssh", settings, host, sshConfig);
  const becomePassword =
    settings.secret("ansible_become_password", "ansible_become_pass", "ansible_sudo_pass") ?? run.login.becomePassword;
  if (!route || settings.diagnostics.failed) throw new Problems(settings.diagnostics.all);
  const methods = route.user === "root" ? [] : becomeMethods(run, host, route);
  const su = methods.length > 0 && methods.every((method) => method === "su");
  return { ...route, becomePassword, sudo: methods.length > 0, becomeMethod: su ? "su" : "sudo" };
}

/** The route to a host over SSH. The inventory's variables beat ssh's arguments, and those beat ssh_config. */
function remoteRoute(
  wanted: "ssh" | "openssh",
  settings: Settings,
  { name }: HostInfo,
  sshConfig: SshConfig,
): (Route & { user: string }) | undefined {
  const { login, project } = settings.scope.sources.run;
  const alias = (settings.text("ansible_host", "ansible_ssh_host") ?? name).replace(/^\[(.*)\]$/, "$1");
  const key =
    settings.text("ansible_ssh_private_key_file", "ansible_private_key_file") ??
    login.privateKey ??
    project.config.paths("private_key_file", "\0")?.[0];
  const fallback = settings.diagnostics.attempt(() => settings.scope.given("ansible_user"));
  const own = Object.entries({
    user: settings.text("ansible_user", "ansible_ssh_user") ?? (typeof fallback === "string" ? fallback : login.user),
    port: settings.number(65_535, "ansible_port", "ansible_ssh_port"),
    connecttimeout: settings.number(3600, "ansible_timeout", "ansible_ssh_timeout"),
    identityfile: key && expandHome(key).replaceAll("%", "%%"),
  }).flatMap(([option, value]) => (value ? [[option, [value]] as const] : []));
  const password = settings.secret("ansible_password", "ansible_ssh_pass", "ansible_ssh_password") ?? login.password;
  const program = settings.text("ansible_ssh_executable");
  const words = SSH_ARGUMENTS.flatMap(
    (each) => settings.attempt([each], () => splitWords(settings.text(each) ?? "")) ?? [],
  );
  // Ansible runs the system's ssh, so in its mode that takes over where ours lacks an option.
  const beyondUs = (): boolean =>
    program !== undefined || new Diagnostics().attempt(() => readArguments(words, false)) === undefined;
  const kind = project.ansible && password === undefined && beyondUs() ? "openssh" : wanted;
  const { given = new Map(), file = undefined } =
    settings.attempt(SSH_ARGUMENTS, () => readArguments(words, kind === "openssh")) ?? {};
  // A run with --sandbox connects to no real host, so it has no use for ssh_config.
  const destination = { alias, given: new Map([...given, ...own]), file: project.sandbox ? "none" : file };

  return settings.attempt(["ansible_host", "ansible_user"], () => {
    if (kind === "ssh" || project.sandbox) {
      if (kind === "ssh" && program !== undefined)
        settings.refuse("ansible_ssh_executable", "needs ansible_connection: openssh");
      const target = { ...resolveTarget(destination, sshConfig), password };
      return { kind: "ssh", target, user: target.user };
    }
    if (password !== undefined)
      settings.refuse("ansible_connection", "openssh cannot be given a password", "on a terminal, ssh asks for it");
    const args = [...own.flatMap(([option, [value]]) => ["-o", `${option}="${value}"`]), ...words];
    return { kind, ...describeOpenssh(program ?? "ssh", destination, args) };
  });
}

/**
 * The method of each task that may need another user than the login. Tags play no part, because whether the shell is
 * root decides where the host's state lives.
 */
function becomeMethods(run: RunContext, host: HostInfo, { kind, user }: Route & { user: string }): string[] {
  return host.plays.flatMap((play) => {
    const start = startingVariables(run, host, play);
    return [play.base, ...tasksOf(play).filter(({ settings }) => !settings.has("delegate_to")), ...play.checks].flatMap(
      (each) => {
        try {
          const scope = start.within(play, each);
          return becomes(each, scope) !== false || (kind !== "local" && loginOf(user, scope) !== user)
            ? becomeMethod(each, scope)
            : [];
        } catch (error) {
          if (error instanceof Problem) return "sudo";
          throw error;
        }
      },
    );
  });
}

/** In Ansible mode, the variables that turn off the check of host keys are passed over with a warning. */
export function warnOfHostKeyChecking(run: RunContext, host: HostInfo, diagnostics: Diagnostics): void {
  const scope = startingVariables(run, host, host.plays[0]);
  for (const [name, { hint }] of Object.entries(UNSUPPORTED).filter(([each]) => each.includes("host_key"))) {
    const node = scope.origin(name);
    if (node && toBoolean(node.value) !== true)
      diagnostics.warn("no-effect", `${name} has no effect in tsdeploy`, { span: node.keySpan, hint });
  }
}
