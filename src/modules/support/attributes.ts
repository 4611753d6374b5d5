import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { type Maybe, toText, UNKNOWN, Unknown, type ValueMap } from "../../common/value.js";
import { applyMode, formatMode } from "../../formats/mode.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import type { Query } from "../../host/probe.js";
import { type Group, groupNamed, type User, userNamed } from "../../host/probes/accounts.js";
import { type Entry, type Identity, pathAt } from "../../host/probes/paths.js";
import type { Diff, HostContext, Ownership, PlainWrite } from "../module.js";
import { contextIn } from "./security-context.js";

export type Attributes = Pick<Entry, "owner" | "group" | "mode">;

/** Without `.`, `..` or a slash at the end, so that one place has one spelling. */
export function tidy(path: string): string {
  return posix.resolve("/", path);
}

/** What is at a path, not following a link. */
export function entryAt(path: string, host: HostContext): Entry | null {
  const entry = host.see(pathAt(path));
  if (entry !== "denied") return entry;
  throw new Problem("denied", `${host.user} may not look at ${path}`, { hint: "set become: true" });
}

/** The same, through a link. */
export function follow(path: string, host: HostContext): { path: string; entry: Entry | null } {
  const entry = entryAt(path, host);
  return entry?.link ? { path: entry.link.resolved, entry: entryAt(entry.link.resolved, host) } : { path, entry };
}

export function ownershipNeeds({ owner, group }: Ownership): Query[] {
  return [
    ...(typeof owner === "string" ? [userNamed(owner)] : []),
    ...(typeof group === "string" ? [groupNamed(group)] : []),
  ];
}

function identify(kind: "user" | "group", written: Maybe<string>, host: HostContext): Identity {
  if (written instanceof Unknown) return { id: written, name: written };
  const found: User | Group | null = kind === "user" ? host.see(userNamed(written)) : host.see(groupNamed(written));
  if (found) return { id: kind === "user" ? (found as User).uid : found.gid, name: found.name };
  if (/^\d+$/.test(written)) return { id: Number(written), name: written };
  return {
    id: host.missing(`the ${kind} "${written}" does not exist`, `create it first, with the ${kind} module`),
    name: written,
  };
}

/** The owner, mode and SELinux context among a task's arguments. */
export function ownershipIn(args: Ownership): Ownership {
  return { owner: args.owner, group: args.group, mode: args.mode, ...contextIn(args) };
}

/** What a task may set on a path that exists. */
export function ownershipAt(path: string, ownership: Ownership, host: HostContext): Ownership {
  return host.ownedByContainer(path) ? { mode: ownership.mode } : ownership;
}

/** What a task asks for, with `base` for all that it leaves open. */
export function wantedAttributes(
  { owner, group, mode }: Ownership,
  base: Attributes,
  directory: boolean,
  host: HostContext,
): Attributes {
  return {
    owner: owner === undefined ? base.owner : identify("user", owner, host),
    group: group === undefined ? base.group : identify("group", group, host),
    mode: mode === undefined ? base.mode : applyMode(mode, base.mode, directory),
  };
}

/** What the host gives to something new inside `parent`. */
export function inheritedAttributes(parent: Entry | null, mode: number, host: HostContext): Attributes {
  if (host.user === "root") host.ask(userNamed("root"), groupNamed("0"));
  const owner = identify("user", host.user, host);
  if (parent && parent.mode & 0o2000) return { owner, group: parent.group, mode };
  const gid = host.see(userNamed(host.user))?.gid ?? UNKNOWN;
  return { owner, group: identify("group", gid instanceof Unknown ? gid : String(gid), host), mode };
}

function same(a: Identity, b: Identity): boolean {
  return typeof a.id === "number" && typeof b.id === "number"
    ? a.id === b.id
    : typeof a.name === "string" && a.name === b.name;
}

export function attributeDiff(before: Attributes | undefined, after: Attributes | undefined): Diff["attributes"] {
  const rows: Diff["attributes"][number][] = [];
  for (const key of ["owner", "group"] as const) {
    if (!before || !after || !same(before[key], after[key])) rows.push([key, before?.[key].name, after?.[key].name]);
  }
  if (before?.mode !== after?.mode)
    rows.push(["mode", before && formatMode(before.mode), after && formatMode(after.mode)]);
  return rows;
}

export function ownerSpec({ owner, group }: Attributes): string {
  // The plus keeps chown from taking an id for a name.
  return [owner, group].map(({ id, name }) => (typeof id === "number" ? `+${id}` : toText(name))).join(":");
}

/** With fewer than five digits, chmod keeps a folder's setgid. */
export function attributeSpecs(attributes: Attributes): Pick<PlainWrite, "owner" | "mode"> {
  return { owner: ownerSpec(attributes), mode: `0${formatMode(attributes.mode)}` };
}

/** The mode comes second, since chown clears setuid. */
export function setAttributes(target: string | Script, attributes: Attributes): Script {
  const { owner, mode } = attributeSpecs(attributes);
  return lines(sh`chown -- ${owner} ${target}`, sh`chmod -- ${mode} ${target}`);
}

/** The keys that Ansible's file modules register. */
export function describeEntry(entry: Entry | null): ValueMap {
  if (!entry) return { state: "absent" };
  const { type, owner, group, mode, size } = entry;
  return {
    state: type,
    owner: owner.name,
    uid: owner.id,
    group: group.name,
    gid: group.id,
    mode: formatMode(mode),
    size,
  };
}
