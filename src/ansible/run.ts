import { spawn } from "node:child_process";
import { join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { isMap, member, type Value, type ValueMap } from "../common/value.js";
import { loadJson } from "../formats/python/json.js";
import { pairsOf, repr } from "../formats/python/values.js";
import { lines, sh, withTimeLimit } from "../formats/shell.js";
import type { ShellAccess } from "../host/shell.js";
import { type SearchPaths, Workspace } from "./installation.js";
import { Relay } from "./relay.js";

/** One task for the user's Ansible, with nothing left to evaluate. It is plain data, so it can be a query's key. */
export interface AnsibleTask {
  readonly module: string;
  /** The arguments, and the keywords that Ansible has to see, as YAML. */
  readonly args: string;
  readonly keywords: string;
  /** What to write to a file on the controller, which `src` then names. */
  readonly source?: string;
  readonly host: string;
  /** The address, for a module that makes a connection of its own. */
  readonly address?: string;
  readonly user: string;
  /** The script that sets the task's `environment`. */
  readonly environment: string;
  readonly seconds?: number;
  readonly paths: SearchPaths;
}

/** One line of YAML in which Ansible takes no text for a template. */
export function inertYaml(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(inertYaml).join(", ")}]`;
  if (isMap(value))
    return `{${pairsOf(value)
      .map(([key, each]) => `${inertYaml(key)}: ${inertYaml(each)}`)
      .join(", ")}}`;
  if (typeof value !== "string") return value === null ? "null" : repr(value).replace(/^(-?\d)e/, "$1.0e");
  const quoted = JSON.stringify(value).replace(
    /[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  // Newer releases read `!unsafe "1"` as a number, so only text that needs the tag gets it.
  return /\{[{%#]|^#jinja2:/.test(value) ? `!unsafe ${quoted}` : quoted;
}

const MARK = /^tsdeploy-result (.*)$/gm;

/**
 * Has Ansible run tasks of one host, and gives their results. They reach Ansible in a private file, and Ansible reaches
 * the host through `host`. So no argument list has a secret, and the host, the login and the user are the run's own.
 */
export async function runAnsible(
  tasks: readonly AnsibleTask[],
  check: boolean,
  host: ShellAccess,
): Promise<ValueMap[]> {
  const { paths, host: name } = tasks.at(-1) as AnsibleTask;
  const workspace = new Workspace(paths);
  const relay = new Relay(
    host,
    tasks.map(({ user, environment, seconds }) => ({
      user,
      wrap: (script) => withTimeLimit(lines(sh`eval ${environment}`, script), seconds),
    })),
  );
  try {
    const entries = tasks.map(({ module, args, keywords, source }, index) => {
      const file =
        source === undefined ? "" : `, args: {src: ${inertYaml(workspace.write(`source-${index}`, source))}}`;
      const entry = `{name: "${index}", ${inertYaml(module)}: ${args}${file}, ignore_errors: true, ignore_unreachable: true}`;
      return `  - {<<: ${keywords}, block: [{block: [${entry}], vars: {tsdeploy_task: ${index}}}]}`;
    });
    const playbook = workspace.write(
      "task.yml",
      `- hosts: all\n  gather_facts: false\n  connection: tsdeploy\n  tasks:\n${entries.join("\n")}\n`,
    );
    // With no address, a module that connects by itself would look the host's name up, and might find another machine.
    const address = tasks.find((task) => task.address)?.address ?? "no-address.invalid";
    const inventory = workspace.write(
      "hosts.yml",
      inertYaml({ all: { hosts: { [name]: { ansible_host: address } } } }),
    );
    const socket = join(workspace.folder, "relay");
    await relay.listen(socket);
    const { stdout, stderr } = await execute(
      ["--inventory", inventory, ...(check ? ["--check"] : []), playbook],
      workspace,
      socket,
    );
    if (relay.failure) throw relay.failure;
    const results = new Map(
      [...stdout.matchAll(MARK)]
        .map(([, line = ""]) => loadJson(line))
        .map((each) => [member(each, "task"), member(each, "result")]),
    );
    // An excerpt of the playbook may follow the error, and that has the arguments in it.
    const why = /^\[?ERROR\]?[!:] *(.*)/m.exec(stderr)?.[1] ?? stderr.trim().split("\n").at(-1);
    return tasks.map((_, index) => {
      const result = results.get(index);
      return isMap(result) ? result : { failed: true, msg: `Ansible did not run it: ${why}` };
    });
  } finally {
    relay.close();
    workspace.remove();
  }
}

function execute(
  args: readonly string[],
  { folder, environment }: Workspace,
  socket: string,
): Promise<{ stdout: string; stderr: string }> {
  // In a session of its own it gets no Ctrl-C, so a run stops only where it can be undone.
  const child = spawn("ansible-playbook", args, {
    cwd: folder,
    env: { ...environment, TSDEPLOY_RELAY: socket },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const)
    child[name].setEncoding("utf8").on("data", (text: string) => {
      output[name] += text;
    });
  return new Promise((resolve, reject) => {
    child.on("close", () => resolve(output));
    child.on("error", ({ message }) =>
      reject(new Problem("needs-ansible", `ansible-playbook does not run: ${message}`)),
    );
  });
}
