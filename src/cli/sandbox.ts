import { spawnSync } from "node:child_process";
import { dirname, resolve } from "node:path";
import { Problems } from "../common/diagnostic.js";
import { sh } from "../formats/shell.js";
import { Sandbox, type SandboxHost, type WantedHost } from "../sandbox/sandbox.js";
import { err, out, printJson } from "./output/terminal.js";

function isInventory(arg: string): boolean {
  return /\.(ya?ml|ini)$|\//.test(arg);
}

/** A host's own first-boot config, from the first of the inventories that gives one. */
async function ignitionOf(host: string, inventories: readonly string[]): Promise<string | undefined> {
  const [{ load }, { firstBootConfig }] = await Promise.all([
    import("../commands/load.js"),
    import("../commands/ignition.js"),
  ]);
  const tried = inventories.map((inventory) => firstBootConfig(load({ inventory, sandbox: true }), { host }));
  const text = tried.find((each) => each.text !== undefined)?.text;
  const why = tried[0]?.report.diagnostics.find(({ severity }) => severity === "error")?.message;
  if (text === undefined && why !== undefined)
    err.line(
      `sandbox: if the image boots through Ignition, ${host} gets none of its roles, because "tsdeploy ignition" fails: ${why}`,
    );
  return text;
}

/** An argument that looks like a path stands for every host of that inventory. */
async function hostNames(args: readonly string[]): Promise<string[]> {
  const names: string[] = [];
  for (const arg of args) {
    if (!isInventory(arg)) {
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
  for (const { name, address, port, running, online } of hosts) {
    out.line(
      ["bold", name.padEnd(width)],
      `  ${address.padEnd(15)}`,
      running ? ["green", "running"] : ["red", "stopped"],
      online && ", online",
      port !== undefined && `, a virtual machine at 127.0.0.1:${port}`,
    );
  }
}

export interface UpFlags {
  readonly vm?: boolean;
  readonly image?: string;
  readonly online?: boolean;
  readonly json?: boolean;
}

export async function up(args: readonly string[], { vm, image, online, json }: UpFlags): Promise<void> {
  const sandbox = new Sandbox(undefined, vm === true || image !== undefined);
  const existing = sandbox.list().map(({ name }) => name);
  const names = args.length > 0 ? await hostNames(args) : existing.length > 0 ? existing : ["sandbox"];
  const wanted: WantedHost[] = [];
  for (const name of names) {
    const ownImage = image !== undefined && !existing.includes(name);
    wanted.push({ name, ignition: ownImage ? await ignitionOf(name, args.filter(isInventory)) : undefined });
  }
  print(sandbox, await sandbox.up(wanted, { online, image, progress: (text) => err.line(`sandbox: ${text}`) }), json);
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
