import type { Config } from "./config.js";
import type { ButaneDraft } from "./draft.js";

/** These lists are only ever added to. */
const UNKEYED = ["append", "options", "mount_options"];
/** A path is one of these three at most, and a kernel argument one of the other two. */
const SIBLINGS = [
  ["files", "directories", "links"],
  ["should_exist", "should_not_exist"],
];

type Part = Record<string, unknown>;

/** What tells an entry of a list from the others. Undefined if the list may repeat itself. */
export function keyOf(list: string, entry: unknown): string | undefined {
  if (UNKEYED.includes(list) || list === "trees") return undefined;
  if (typeof entry !== "object") return String(entry);
  const { number, label, device, name, path, url, source = "" } = entry as Part;
  if (list === "partitions") return number ? `number ${number}` : `label ${label}`;
  return String(list === "disks" || list === "filesystems" ? device : (name ?? path ?? url ?? source));
}

/** The lists, with `list` among them, that share their keys. */
export function siblingsOf(list: string): readonly string[] {
  return SIBLINGS.find((each) => each.includes(list)) ?? [list];
}

/** Ignition's merge: the child wins, and lists are joined by their keys, the parent's entries first. */
export function mergeConfigs<T extends object>(parent: T, child: T, draft: ButaneDraft): T {
  const [from, over] = [parent as Part, child as Part];
  const merged: Part = {
    ...from,
    ...Object.fromEntries(Object.entries(over).filter(([, value]) => value !== undefined)),
  };
  for (const [list, old] of Object.entries(from)) {
    const fresh = over[list];
    if (Array.isArray(old)) {
      const keyed = (name: string): Map<string | undefined, unknown> =>
        new Map(((over[name] ?? []) as unknown[]).map((each) => [keyOf(name, each), each]));
      const [own, moved] = [
        keyed(list),
        siblingsOf(list)
          .filter((each) => each !== list)
          .map(keyed),
      ];
      const keys = new Set(old.map((each) => keyOf(list, each)));
      const kept = old
        .filter((each) => !moved.some((other) => other.has(keyOf(list, each))))
        .map((each) => {
          const same = keyOf(list, each) === undefined ? undefined : own.get(keyOf(list, each));
          return typeof same === "object" && same ? mergeConfigs(each as object, same, draft) : each;
        });
      // An entry that the child repeats stays repeated, for the check to find.
      const added = ((fresh ?? []) as unknown[]).filter(
        (each) =>
          keyOf(list, each) === undefined ||
          !keys.has(keyOf(list, each)) ||
          (typeof each === "object" && own.get(keyOf(list, each)) !== each),
      );
      merged[list] = [...kept, ...added];
    } else if (typeof old === "object" && old && typeof fresh === "object" && fresh) {
      merged[list] = mergeConfigs(old, fresh, draft);
    }
  }
  return draft.place(merged, draft.nodeOf(child) ?? draft.nodeOf(parent)) as T;
}

/** Merges a config into a draft. A file with contents replaces the draft's file at that path, with all that it appends. */
export function overlay(draft: ButaneDraft, config: Config): void {
  const replaced = new Set(config.storage?.files?.filter(({ contents }) => contents).map(({ path }) => path));
  for (const file of draft.config.storage?.files ?? [])
    if (replaced.has(file.path)) Object.assign(file, { contents: undefined, append: undefined });
  draft.config = mergeConfigs(draft.config, config, draft);
}
