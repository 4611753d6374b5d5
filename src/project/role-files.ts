import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { nearest } from "../common/nearest.js";
import { whole } from "../common/source.js";
import { Template } from "../template/template.js";
import type { Role } from "./model.js";
import { displayPath, kindOf, readBytes, readText } from "./text-file.js";

/** Finds what a task's `src` names. Each file is read and parsed once, for all hosts and walks. */
export class RoleFiles {
  private readonly found = new Map<string, string>();
  private readonly templates = new Map<string, Template>();
  private readonly contents = new Map<string, Buffer>();
  private readonly listings = new Map<string, string[] | undefined>();

  constructor(private readonly searchPath: readonly string[]) {}

  find(src: string, kind: "templates" | "files", role: Role | undefined): string {
    return remember(this.found, [role?.folder, kind, src].join("\0"), () => {
      const bases = [...(role ? [role.folder] : []), ...this.searchPath];
      const folders = bases.flatMap((base) => [join(base, kind), base]);
      const path = folders.map((folder) => resolve(folder, src)).find(kindOf);
      if (path !== undefined) return path;
      const first = folders[0] ?? ".";
      const near = nearest(src, this.list(first) ?? []);
      throw new Problem("file", `cannot find ${src}`, {
        hint: near ? `did you mean "${near}"?` : `it belongs in ${displayPath(first)}`,
      });
    });
  }

  /** The files below a folder, without hidden ones and editors' backups; undefined if it is no folder. */
  list(path: string): string[] | undefined {
    return remember(this.listings, path, () => {
      if (kindOf(path) !== "folder") return undefined;
      const names = readdirSync(path, { recursive: true, encoding: "utf8" });
      return names.filter((name) => !/(^|\/)\.|~$/.test(name) && kindOf(join(path, name)) === "file").sort();
    });
  }

  template(path: string): Template {
    return remember(this.templates, path, () => {
      const source = readText(path);
      return new Template(source.text, whole(source));
    });
  }

  bytes(path: string): Buffer {
    return remember(this.contents, path, () => readBytes(path));
  }

  mode(path: string): number {
    return statSync(path).mode & 0o7777;
  }
}

function remember<T>(cache: Map<string, T>, key: string, compute: () => T): T {
  if (!cache.has(key)) cache.set(key, compute());
  return cache.get(key) as T;
}
