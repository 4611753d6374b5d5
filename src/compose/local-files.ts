import { accessSync, constants, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { RoleFile } from "./draft.js";

const MOST_BYTES = 32 * 1024 * 1024;

/**
 * A file, or a folder with all that is in it, as files of a role under `to`. It is undefined if there are more than `most`,
 * if they are large, or if one cannot be read. `skip` gets each path from inside the folder.
 */
export function filesFor(
  from: string,
  to: string,
  most: number,
  skip: (path: string, isFolder: boolean) => boolean = () => false,
): RoleFile[] | undefined {
  const found: RoleFile[] = [];
  let [files, bytes] = [0, 0];
  const visit = (inside: string): boolean => {
    const path = join(from, inside);
    const entry = statSync(path, { throwIfNoEntry: false });
    if (!entry || (inside !== "" && skip(inside, entry.isDirectory()))) return true;
    if (entry.isDirectory()) {
      found.push({ path: join(to, inside) });
      return (
        found.length <= 4 * most &&
        readdirSync(path)
          .sort()
          .every((name) => visit(join(inside, name)))
      );
    }
    if (!entry.isFile()) return true;
    accessSync(path, constants.R_OK);
    found.push({ path: join(to, inside), from: path });
    bytes += entry.size;
    return ++files <= most && bytes <= MOST_BYTES;
  };
  try {
    return visit("") ? found : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the patterns of a `.dockerignore` keep a path out of the build's context. */
export function dockerignore(text: string): (path: string, isFolder: boolean) => boolean {
  const wildcards: Readonly<Record<string, string>> = { "**/": "(.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]" };
  const rules = text
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line !== "" && !line.startsWith("#"))
    .map((line) => {
      const glob = line.replace(/^!?\s*(\.?\/)*|\/+$/g, "");
      const pattern = glob.replace(
        /\*\*\/?|\[\^?(?:\w|[a-m]-z|0-9|A-Z)+\]|[^\w/]/g,
        (part) => wildcards[part] ?? (part.length > 1 ? part : `\\${part}`),
      );
      return { keeps: line.startsWith("!"), pattern: new RegExp(`^${pattern}(/|$)`) };
    });
  // An exception may name something inside a folder that is left out.
  const hasExceptions = rules.some(({ keeps }) => keeps);
  return (path, isFolder) =>
    !(isFolder && hasExceptions) && rules.findLast(({ pattern }) => pattern.test(path))?.keeps === false;
}
