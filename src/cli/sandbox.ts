import { spawnSync } from "node:child_process";
import { dirname, resolve } from "node:path";
import { Problems } from "../common/diagnostic.js";
import { sh } from "../formats/shell.js";
import { Sandbox, type SandboxHost } from "../sandbox/sandbox.js";
import { err, out, printJson } from "./output/terminal.js";

/** An argument that looks like a path stands for every host of that inventory. */
async function hostNames(args: readonly string[]): Promise<string[]> {
  const names: string[] = [];
  for (const arg of args) {
    if (!/\.(ya?ml|ini)$|\//.test(arg)) {
      names.push(arg);
      continue;
    }
    const [{ Loader }, { readInventory }] = await Promise.all([
      import("../project/loader.js"),
      import("../project/inventory.js"),
    ]);
    const loader = new Loader();
    names.push(...readInventory([resolve(arg)], [dirname(resolve(arg))], true, loader).hosts.keys());
    if (loader.diagnostics.failed) throw new Problems(loader.diagnostics.all);
  }
  return [...new Set(names)];
}

function print(sandbox: Sandbox, hosts: readonly SandboxHost[], json: boolean | undefined): void {
  if (json) {
    printJson({ format: 1, private_key: sandbox.privateKey, known_hosts: sandbox.knownHosts, hosts });
    return;
  }
  if (hosts.length === 0) out.line("no sandbox hosts");
  const width = Math.max(...hosts.map(({ name }) => name.length));
  for (const { name, address, running, online } of hosts) {
    out.line(
      ["bold", name.padEnd(width)],
      `  ${address.padEnd(15)}`,
      running ? ["green", "running"] : ["red", "stopped"],
      online && ", online",
    );
  }
}

export async function up(
  args: readonly string[],
  { online, json }: { online?: boolean; json?: boolean },
): Promise<void> {
  const sandbox = new Sandbox();
  const existing = sandbox.list().map(({ name }) => name);
  const names = args.length > 0 ? await hostNames(args) : existing.length > 0 ? existing : ["sandbox"];
  const hosts = await sandbox.up(
    names.map((name) => ({ name })),
    { online, progress: (text) => err.line(`sandbox: ${text}`) },
  );
  print(sandbox, hosts, json);
}

export async function down(args: readonly string[]): Promise<void> {
  const sandbox = new Sandbox();
  const names = await hostNames(args);
  // A host that an inventory names need never have been created.
  const wanted = names.filter((name) => args.includes(name) || sandbox.list().some((host) => host.name === name));
  const removed = args.length > 0 && wanted.length === 0 ? [] : await sandbox.down(wanted);
  out.line(removed.length > 0 ? `removed ${removed.join(", ")}` : "no sandbox hosts");
}

export function list({ json }: { json?: boolean }): void {
  const sandbox = new Sandbox();
  print(sandbox, sandbox.list(), json);
}

export function ssh(host: string, command: readonly string[]): number {
  const words = command[0] === "--" ? command.slice(1) : command;
  // One argument is a shell's command line. Several are a program's words, which ssh would run together.
  const line = words.length > 1 ? [sh`${words}`.text] : words;
  return spawnSync("ssh", [...new Sandbox().sshArguments(host), "--", ...line], { stdio: "inherit" }).status ?? 1;
}

export async function reboot(args: readonly string[]): Promise<void> {
  const sandbox = new Sandbox();
  const names = args.length > 0 ? await hostNames(args) : sandbox.list().map(({ name }) => name);
  await Promise.all(names.map((name) => sandbox.reboot(name)));
  out.line(names.length > 0 ? `rebooted ${names.join(", ")}` : "no sandbox hosts");
}
