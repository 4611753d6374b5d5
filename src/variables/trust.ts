import { join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { toText, UNKNOWN_TEXT, Unknown, type Value, type ValueMap } from "../common/value.js";
import { isLocalName } from "../project/host-names.js";
import type { HostInfo } from "./run-inventory.js";
import type { HostScope } from "./scope.js";

// A name that comes out of a template while there is no connection was chosen by the project, and is trusted.
// Any other name may have been chosen by a host, which must not get to read files or run programs on the controller.

const trusted = new WeakMap<HostInfo, Set<string>>();

function trustedNames({ sources: { host } }: HostScope): Set<string> {
  const names = trusted.get(host) ?? new Set();
  trusted.set(host, names);
  return names;
}

function isTrusted(name: string, scope: HostScope): boolean {
  if (scope.sources.offline && !scope.sources.run.hasGivenFacts) trustedNames(scope).add(name);
  return trustedNames(scope).has(name);
}

/** A trusted command must not make a file of the same name trusted. No name of a file, role or host has a NUL. */
function keyFor(kind: "module" | "command" | "add_host", text: string): string {
  return `${kind}\0${text}`;
}

/** Trusts a name that is `literal` in the project, or that needed no host. Its task may be used only later, with a host. */
export function noteName(name: string, scope: HostScope, literal: boolean): void {
  if (literal) trustedNames(scope).add(name);
  else isTrusted(name, scope);
}

const FOLDERS = ["files", "templates", "vars", "tasks"];
/** The way from one of a role's folders to another, as in `../vars/Debian.yml`. */
const SIBLING = new RegExp(`^\\.\\.?/(?=(${FOLDERS.join("|")})/)`);
/** A file that is named after a system is there to be chosen by a fact, wherever in a repository it lies. */
const FOR_SYSTEM = /(^|[/_.-])(debian|ubuntu|redhat|fedora|centos|rocky|almalinux|suse|archlinux|alpine)([_.-][^/]*)$/i;

/** `path` is what `name` led to. A host may choose only among the files in FOLDERS. */
export function vetFile(name: string, path: string | undefined, scope: HostScope): void {
  if (isTrusted(name, scope)) return;
  const allowed = scope.folders.flatMap((base) => FOLDERS.map((each) => join(base, each)));
  const plain = !/(^|\/)\./.test(relativeToProject(name, scope).replace(SIBLING, ""));
  const { ansible, root } = scope.sources.run.project;
  if (ansible && FOR_SYSTEM.test(name) && !/(^|\/)host_vars\//.test(name)) allowed.push(root);
  if (plain && (path === undefined || allowed.some((folder) => path.startsWith(`${folder}/`)))) return;
  throw new Problem(
    "untrusted-path",
    `${JSON.stringify(name)} depends on what a host said, so it must be a file inside ${FOLDERS.join("/, ")}/`,
    {
      hint: "move the files to choose from into one of those, or choose among fixed names with when",
    },
  );
}

function relativeToProject(name: string, { folders }: HostScope): string {
  const base = folders.find((each) => name.startsWith(`${each}/`));
  return base === undefined ? name : name.slice(base.length);
}

export function vetRole(name: string, scope: HostScope): void {
  if (!isTrusted(name, scope) && !/^\w[\w.-]*$/.test(name))
    throw new Problem(
      "untrusted-path",
      `${JSON.stringify(name)} depends on what a host said, so it must be a role's plain name`,
    );
}

export function vetDelegate(name: string, scope: HostScope): void {
  if (!isTrusted(name, scope) && (isLocalName(name) || !scope.sources.run.inventory.current.hosts.has(name)))
    throw new Problem(
      "untrusted-path",
      `${JSON.stringify(name)} depends on what a host said, so it must be a host of the inventory`,
    );
}

/** For a module whose name is a template. A host may say which package manager it has, and no more. */
export function vetModule(name: string, scope: HostScope): void {
  if (
    !/^[\w.]+$/.test(name) ||
    (!isTrusted(keyFor("module", name), scope) && !/^(apt|dnf5?|yum|zypper|pacman|apk)$/.test(name))
  )
    throw new Problem("untrusted-path", `${JSON.stringify(name)} is no module's name, or depends on what a host said`);
}

/** For a command that a lookup runs on the controller. */
export function vetCommand(command: string, scope: HostScope): void {
  if (!isTrusted(keyFor("command", command), scope))
    throw new Problem(
      "untrusted-path",
      "this command depends on what a host said, so a lookup cannot run it on the controller",
      {
        hint: "run it with the module command and delegate_to: localhost, which keeps each word as text",
      },
    );
}

/** For `add_host`. A host may name another's address, port, user and password, but no program or file of the controller's. */
export function vetNewHost(args: ValueMap, scope: HostScope): void {
  for (const [key, value] of Object.entries(args)) {
    const harmless =
      key === "name" ? !isLocalName(toText(value)) : !/^ansible_(?!(ssh_)?(host|port|user|pass|password)$)/.test(key);
    if (!harmless && !(value instanceof Unknown) && !isTrusted(keyFor("add_host", `${key}=${toText(value)}`), scope))
      throw new Problem("untrusted-path", `${key} depends on what a host said, so add_host cannot take it`);
  }
}

/**
 * For a path in a task that is delegated to the controller. `value` may have unknown parts, and what comes before
 * the first of them is the folder that it must stay in.
 */
export function vetControllerPath(value: Value, scope: HostScope): void {
  const text = toText(value);
  if (value instanceof Unknown) noteName(`\0${text.slice(0, text.indexOf(UNKNOWN_TEXT))}`, scope, false);
  if (value instanceof Unknown || isTrusted(text, scope)) return;
  const starts = [...trustedNames(scope)].filter((each) => /^\0.*[^/].*\//.test(each)).map((each) => each.slice(1));
  if (starts.some((start) => text.startsWith(start) && !/(^|\/)\./.test(text.slice(start.lastIndexOf("/"))))) return;
  throw new Problem(
    "untrusted-path",
    `${JSON.stringify(text)} depends on what a host said, so on the controller it must stay inside a folder that the task names`,
  );
}
