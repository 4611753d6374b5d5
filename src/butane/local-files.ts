import { lstatSync, readdirSync, readlinkSync, statSync } from "node:fs";
import { join, posix, relative, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { cause, displayPath, readBytes } from "../project/text-file.js";
import type { Resource, StorageNode } from "./config.js";
import { nodesOf, resourcesOf } from "./config.js";
import { toDataUrl } from "./data-url.js";
import type { ButaneDraft } from "./draft.js";
import { isIgnition } from "./readable.js";

export interface ButaneOptions {
  /** What `local` is relative to. */
  readonly filesDir?: string;
  /** Content is compressed where that is shorter. The bytes then depend on Node's release. */
  readonly compress?: boolean;
}

/** Runs `read` on a path inside the files folder. A failure is recorded at `part`'s `key`. */
function withLocal<T>(
  name: string,
  [part, key]: [object, string | number],
  draft: ButaneDraft,
  { filesDir }: ButaneOptions,
  read: (path: string) => T,
): T | undefined {
  const [base, path] = [resolve(filesDir ?? "."), resolve(join(filesDir ?? ".", name))];
  try {
    if (filesDir === undefined)
      draft.error(part, key, `${name} is a local file, and no files folder was given`, "name one with -d");
    else if (/^\.\.(\/|$)/.test(relative(base, path))) draft.error(part, key, `${name} is outside the files folder`);
    else return read(path);
  } catch (error) {
    draft.error(
      part,
      key,
      error instanceof Problem ? error.message : `cannot read ${displayPath(path)}: ${cause(error)}`,
    );
  }
  return undefined;
}

function embed(resource: Resource, bytes: Buffer, { compress = false }: ButaneOptions): void {
  Object.assign(resource, toDataUrl(bytes, compress && !resource.compression));
}

/** Puts in the config what `inline`, `local` and their like stand for. */
export function embedContents(draft: ButaneDraft, options: ButaneOptions): void {
  const { config } = draft;
  const read = (name: string, part: object, key: string | number): Buffer | undefined =>
    withLocal(name, [part, key], draft, options, readBytes);
  for (const { resource, isConfig } of resourcesOf(config)) {
    const { inline, local } = resource;
    const bytes =
      local === undefined ? (inline === undefined ? undefined : Buffer.from(inline)) : read(local, resource, "local");
    if (!bytes) continue;
    if (isConfig && !resource.compression && !isIgnition(bytes.toString()))
      draft.error(
        resource,
        local === undefined ? "inline" : "local",
        "this is no Ignition config of version 3",
        "translate a Butane config first",
      );
    embed(resource, bytes, options);
  }
  for (const user of config.passwd?.users ?? []) {
    const { ssh_authorized_keys: given = [], ssh_authorized_keys_local: names = [] } = user;
    const more = names.flatMap(
      (name, index) => read(name, names, index)?.toString().split(/\r?\n/).filter(Boolean) ?? [],
    );
    if (more.length > 0)
      user.ssh_authorized_keys = draft.derive([...given, ...more], user, "ssh_authorized_keys_local");
  }
  for (const unit of (config.systemd?.units ?? []).flatMap((each) => [each, ...(each.dropins ?? [])])) {
    if (unit.contents_local) unit.contents = read(unit.contents_local, unit, "contents_local")?.toString();
  }
}

/** Adds each tree's files and links. An entry that the config has for one of them supplies the rest of it. */
export function embedTrees(draft: ButaneDraft, options: ButaneOptions): void {
  const { storage = {} } = draft.config;
  const known = new Map(nodesOf(draft.config).map((node) => [node.path, node]));
  for (const tree of storage.trees ?? []) {
    const { user, group, file_mode, dir_mode } = tree;
    const claim = (list: "files" | "links" | "directories", path: string): StorageNode => {
      const entries = storage[list] ?? [];
      const node: StorageNode = known.get(path) ?? draft.derive({ path, user, group }, tree);
      if (!known.has(path)) storage[list] = [...entries, node];
      else if (list === "directories" || !entries.includes(node) || node.contents?.source || node.target)
        throw new Problem("butane", `the tree has ${path}, which the config has already`);
      known.set(path, node);
      return node;
    };
    const visit = (from: string, path: string): void => {
      const found = lstatSync(from);
      if (found.isDirectory()) {
        if ((dir_mode ?? user ?? group) !== undefined) claim("directories", path).mode = dir_mode ?? 0o755;
        for (const name of readdirSync(from).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))))
          visit(join(from, name), posix.join(path, name));
      } else if (found.isSymbolicLink()) {
        claim("links", path).target = readlinkSync(from);
      } else if (found.isFile()) {
        const file = claim("files", path);
        file.contents ??= draft.derive({}, tree);
        file.mode ??= file_mode ?? (found.mode & 0o111 ? 0o755 : 0o644);
        embed(file.contents, readBytes(from), options);
      } else {
        throw new Problem("butane", `${displayPath(from)} is no file, folder or link`);
      }
    };
    withLocal(tree.local, [tree, "local"], draft, options, (from) => {
      if (!statSync(from).isDirectory()) throw new Problem("butane", `${tree.local} is not a folder`);
      visit(from, posix.normalize(tree.path || "/").replace(/(?<=.)\/$/, ""));
    });
  }
}
