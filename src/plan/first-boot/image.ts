import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import type { ButaneUser, Config, Owner, StorageNode } from "../../butane/config.js";
import { toDataUrl } from "../../butane/data-url.js";
import { Bulk } from "../../common/bulk.js";
import { Problem } from "../../common/diagnostic.js";
import { type Maybe, Unknown } from "../../common/value.js";
import { applyMode } from "../../formats/mode.js";
import { secretAt } from "../../formats/quadlet/names.js";
import type { FirstBoot, ManagedFile, Ownership } from "../../modules/module.js";
import type { Secrets } from "../../template/secrets.js";

/** The accounts that CoreOS and Flatcar both come with. */
const STOCK = {
  user: ["root", "core", "nobody", "daemon", "bin"],
  group: ["root", "core", "nobody", "daemon", "bin", "adm", "wheel", "sudo", "systemd-journal", "docker"],
};
/** These are read-only, or are made anew at each boot. */
const OUT_OF_REACH = /^\/(usr(?!\/local\/)|s?bin|lib(64)?|run|var\/run|tmp|dev|proc|sys|boot)(\/|$)/;

interface Wanted {
  enabled?: boolean;
  masked?: boolean;
  started?: boolean;
}

/** What a host's tasks declare, collected as a Butane config. */
export class Image implements FirstBoot {
  groups = new Map<string, { name: string; gid?: number; system?: boolean }>();
  users = new Map<string, ButaneUser>();
  nodes = new Map<string, { kind: "files" | "directories" | "links"; node: StorageNode }>();
  units = new Map<string, Wanted>();
  /** Who the task that is being added runs as. */
  private user = "root";

  /** `base` is the host's own Butane template. */
  constructor(
    private readonly base: Config,
    private readonly secrets: Secrets,
  ) {}

  /** Adds one task that runs as `user`, and takes back all that it added if it throws. */
  addTask<T>(user: string, work: () => T): T {
    this.user = user;
    const before = {
      groups: new Map(this.groups),
      users: new Map(this.users),
      nodes: new Map(this.nodes),
      units: new Map(this.units),
    };
    try {
      return work();
    } catch (error) {
      Object.assign(this, before);
      throw error;
    }
  }

  leave(why: string): never {
    throw new Problem("left", why);
  }

  addGroup(group: { name: string; gid?: number; system?: boolean }): void {
    this.groups.set(group.name, { ...this.groups.get(group.name), ...given(group) });
  }

  addUser(user: ButaneUser): void {
    for (const group of [user.primary_group ?? [], user.groups ?? []].flat()) this.owner("group", group);
    const earlier = this.users.get(user.name);
    this.users.set(user.name, {
      ...earlier,
      ...given(user),
      groups: [...new Set([...(earlier?.groups ?? []), ...(user.groups ?? [])])],
    });
  }

  account(name: string): ButaneUser | undefined {
    const own = this.base.passwd?.users?.find((each) => each.name === name);
    return own || this.users.has(name) ? { name, ...own, ...this.users.get(name) } : undefined;
  }

  home(name: string): string {
    return this.account(name)?.home_dir ?? (name === "root" ? "/root" : `/home/${name}`);
  }

  idOf(kind: "user" | "group", name: string): Maybe<number> {
    const id =
      kind === "user"
        ? this.account(name)?.uid
        : (this.groups.get(name)?.gid ?? this.base.passwd?.groups?.find((each) => each.name === name)?.gid);
    if (name === "root" || /^\d+$/.test(name)) return Number(name) || 0;
    return id ?? new Unknown(undefined, false, `the ${kind} "${name}"`);
  }

  addFile({ path, content, secret, ...ownership }: ManagedFile): void {
    if (secretAt(path)) this.leave("a Podman secret needs Podman to be running");
    if (content instanceof Bulk) this.leave("the file is too large for a first-boot config");
    if (content instanceof Unknown) throw unknownAtBoot(content, path);
    if (content === null) return void this.nodes.delete(path);
    const bytes = Buffer.from(content);
    const closed = secret || (typeof content === "string" && this.secrets.surelyIn(content, true));
    const contents = isUtf8(bytes) && !bytes.includes(0) ? { inline: bytes.toString() } : toDataUrl(bytes, false);
    this.put(
      "files",
      { path, overwrite: true, contents, mode: applyMode(ownership.mode ?? "u+", closed ? 0o640 : 0o644, false) },
      ownership,
    );
  }

  appendTo(path: string, text: string, ownership: Ownership = {}): void {
    const earlier = this.nodes.get(path)?.node;
    if (earlier?.append?.some(({ inline }) => inline === text)) return;
    const mode = ownership.mode === undefined ? (earlier?.mode ?? 0o644) : applyMode(ownership.mode, 0o644, false);
    this.put("files", { ...earlier, path, mode, append: [...(earlier?.append ?? []), { inline: text }] }, ownership);
  }

  addFolder(path: string, ownership: Ownership): void {
    const earlier = this.nodes.get(path)?.node;
    this.put(
      "directories",
      { ...earlier, path, mode: applyMode(ownership.mode ?? "u+", earlier?.mode ?? 0o755, true) },
      ownership,
    );
  }

  addLink(path: string, target: string, { hard, ...ownership }: Ownership & { hard?: boolean } = {}): void {
    this.put("links", { path, target, hard, overwrite: true }, hard ? undefined : ownership);
  }

  setUnit(unit: string, wanted: Wanted): void {
    this.units.set(unit, { ...this.units.get(unit), ...given(wanted) });
  }

  private put(kind: "files" | "directories" | "links", node: StorageNode, ownership: Ownership | undefined): void {
    const { path } = node;
    if (OUT_OF_REACH.test(path)) this.leave(`${path} cannot be written before the host has booted`);
    if (this.nodes.get(path)?.kind === "directories" && kind === "files")
      this.leave(`${path} is a folder, so the host decides the file's name`);
    const through = [...this.nodes.values()].find(
      (each) => each.kind === "links" && path.startsWith(`${each.node.path}/`),
    );
    if (through) this.leave(`${path} is below the link ${through.node.path}`);
    const { owner = this.user === "root" ? undefined : this.user } = ownership ?? {};
    const group =
      ownership?.group ??
      (ownership?.owner === undefined && typeof owner === "string" ? this.primaryGroup(owner) : undefined);
    const [user, members] = ownership ? [owner && this.owner("user", owner), group && this.owner("group", group)] : [];
    // Ignition would make the folders on the way root's, and their user could not work in its own home.
    const home = typeof owner === "string" ? this.home(owner) : undefined;
    const folder = posix.dirname(path);
    if (home && folder.startsWith(`${home}/`) && !this.nodes.has(folder))
      this.addFolder(folder, { owner, group: this.primaryGroup(String(owner)) });
    this.nodes.set(path, { kind, node: { ...node, user: user || node.user, group: members || node.group } });
  }

  primaryGroup(user: string): string {
    return this.account(user)?.primary_group ?? user;
  }

  /** Ignition stops the boot at a name that the host does not have. */
  private owner(kind: "user" | "group", name: Maybe<string>): Owner {
    if (name instanceof Unknown) throw unknownAtBoot(name, `its ${kind}`);
    const id = this.idOf(kind, name);
    if (typeof id === "number") return { id };
    const ownGroup = this.account(name) !== undefined && (kind === "user" || this.primaryGroup(name) === name);
    const declared =
      kind === "group" && (this.groups.has(name) || this.base.passwd?.groups?.some((each) => each.name === name));
    return ownGroup || declared || STOCK[kind].includes(name)
      ? { name }
      : this.leave(`no earlier task makes the ${kind} ${name}`);
  }
}

/** Why something unknown cannot go into a first-boot config. Its task is left for later, unless an id only has to be pinned. */
export function unknownAtBoot({ unpinned, secret }: Unknown, what: string): Problem {
  if (unpinned === undefined || secret)
    return new Problem(
      "left",
      `${what} needs ${secret ? "a generated password" : "what only the running host can tell"}`,
    );
  const key = unpinned.startsWith("the user") ? "uid" : "gid";
  return new Problem(
    "unpinned",
    `${what} needs the ${key.toUpperCase()} of ${unpinned}, which the host would choose only at its first boot`,
    {
      hint: `pin it: give ${key} to the task that makes it, or under passwd in the Butane template`,
    },
  );
}

function given<T extends object>(values: T): T {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as T;
}
