import { readdirSync, readFileSync } from "node:fs";
import { basename, join, parse } from "node:path";
import { displayPath, kindOf } from "../text-file.js";
import { type AnsibleConfig, SYSTEM_FOLDERS } from "./config.js";

function filesIn(folder: string, recursive = false): string[] {
  return kindOf(folder) === "folder"
    ? readdirSync(folder, { recursive, encoding: "utf8" }).map((name) => join(folder, name))
    : [];
}

/** Where a project has, or has installed, what Ansible can load: roles, collections, modules and Python plugins. */
export class AnsibleContent {
  /** The folders of the playbooks and roles that have been read. Each may have a `library` and plugins. */
  readonly bases = new Set<string>();
  private readonly defined = new Map<string, ReadonlyMap<string, string>>();

  constructor(private readonly config: AnsibleConfig) {}

  /** The folders that hold an `ansible_collections`. */
  get collectionFolders(): string[] {
    const configured =
      this.config.paths("collections_path") ?? SYSTEM_FOLDERS.map((folder) => join(folder, "collections"));
    const adjacent = [...this.bases].map((base) => join(base, "collections")).filter(kindOf);
    return [...adjacent, ...configured.map((folder) => folder.replace(/\/ansible_collections$/, ""))];
  }

  /** The places that `namespace.collection.name` may have among a collection's `roles` or `playbooks`. */
  inCollections(name: string, kind: "roles" | "playbooks"): string[] {
    const [, namespace, collection, rest] = /^(\w+)\.(\w+)\.([\w.]+)$/.exec(name) ?? [];
    if (!namespace || !collection || !rest) return [];
    return [...this.collectionFolders, "/usr/lib/python3/dist-packages"].map((folder) =>
      join(folder, "ansible_collections", namespace, collection, kind, ...rest.split(".")),
    );
  }

  /** The project's folders of one kind, such as `library`. */
  folders(kind: "library" | "module_utils" | `${"action" | "filter" | "test" | "lookup"}_plugins`): string[] {
    return [...[...this.bases].map((base) => join(base, kind)), ...(this.config.paths(kind) ?? [])].filter(kindOf);
  }

  /** The project's own file that defines a module, a filter, a test or a lookup. */
  fileOf(kind: "module" | "filter" | "test" | "lookup", name: string): string | undefined {
    const key = `${kind} ${this.bases.size}`;
    if (!this.defined.has(key)) {
      const files =
        kind === "module"
          ? [...this.folders("library"), ...this.folders("action_plugins")].flatMap((folder) => filesIn(folder, true))
          : this.folders(`${kind}_plugins`)
              .flatMap((folder) => filesIn(folder))
              .filter((path) => path.endsWith(".py"));
      const names = (path: string): string[] =>
        kind === "filter" || kind === "test" ? namesIn(path) : [parse(path).name];
      const own = files.filter((path) => kindOf(path) === "file" && !/^[._]|\.(md|ya?ml)$/.test(basename(path)));
      this.defined.set(
        key,
        new Map(own.flatMap((path) => names(path).map((each) => [each, displayPath(path)] as const))),
      );
    }
    return this.defined.get(key)?.get(name.replace(/^ansible\.legacy\./, ""));
  }
}

/** The keys of the map that a plugin's `filters` or `tests` returns. The file is only read, and never run. */
function namesIn(path: string): string[] {
  const [, body = ""] =
    /^([ \t]*)def (?:filters|tests)\(.*((?:\n(?:\1[ \t].*|\s*$))*)/m.exec(readFileSync(path, "utf8"))?.slice(1) ?? [];
  return [...body.matchAll(/["'](\w+)["']\s*:|(?<=[(,]\s*)(\w+)=/g)].map(([, quoted, bare = ""]) => quoted ?? bare);
}
