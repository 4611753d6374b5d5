import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { closeSync, openSync, readdirSync, readSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { Bulk } from "../common/bulk.js";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import { nearest } from "../common/nearest.js";
import { whole } from "../common/source.js";
import { globRegex } from "../formats/python/regex.js";
import { isVault } from "../formats/vault.js";
import { jinjaComments } from "../template/handlebars/syntax-hints.js";
import type { JinjaSettings } from "../template/jinja/settings.js";
import { Template } from "../template/template.js";
import type { Keyring } from "./keyring.js";
import type { Sources } from "./sources.js";
import { cause, displayPath, kindOf, readBytes } from "./text-file.js";

const STREAMED = 8 * 1024 * 1024;

/** Paths relative to a folder, each folder before what it holds. */
export interface Tree {
  readonly files: string[];
  readonly folders: string[];
}

/** Finds what a task's `src` names. Each file is read and parsed once, for all hosts and walks. */
export class RoleFiles {
  private readonly found = new Map<string, string | undefined>();
  private readonly templates = new Map<string, Template>();
  private readonly texts = new Map<string, string>();
  private readonly contents = new Map<string, Buffer>();
  private readonly trees = new Map<string, Tree | undefined>();
  private readonly bulks = new Map<string, Bulk>();

  private readonly sealed = new Set<string>();

  private readonly vault: Keyring;
  /** What there is to say of the templates that have been read. */
  readonly warnings = new Diagnostics();

  constructor(private readonly sources: Sources) {
    this.vault = sources.keyring;
  }

  /** A task has run on the controller, and may have written any file there. */
  forget(): void {
    for (const cache of [
      this.found,
      this.templates,
      this.texts,
      this.contents,
      this.trees,
      this.bulks,
      this.sources.all,
    ])
      cache.clear();
  }

  /** `bases` are the folders of the task's role and playbook. */
  locate(src: string, kind: string, bases: readonly string[]): string | undefined {
    return remember(this.found, [kind, src, ...bases].join("\0"), () =>
      bases.flatMap((base) => [resolve(base, kind, src), resolve(base, src)]).find(kindOf),
    );
  }

  find(src: string, kind: "templates" | "files", bases: readonly string[]): string {
    const path = this.locate(src, kind, bases);
    if (path !== undefined) return path;
    const first = join(bases[0] ?? ".", kind);
    const near = nearest(src, this.list(first) ?? []);
    throw new Problem("file", `cannot find ${src}`, {
      hint: near ? `did you mean "${near}"?` : `it belongs in ${displayPath(first)}`,
    });
  }

  /** The files in one folder whose names match the last part of `pattern`. */
  glob(pattern: string, bases: readonly string[]): string[] {
    const name = globRegex(basename(pattern));
    const folders = bases.flatMap((base) => [
      resolve(base, "files", dirname(pattern)),
      resolve(base, dirname(pattern)),
    ]);
    const matches = (folder: string): string[] =>
      readdirSync(folder)
        .filter((each) => name.test(each) && (!each.startsWith(".") || basename(pattern).startsWith(".")))
        .map((each) => join(folder, each))
        .filter((path) => kindOf(path) === "file");
    return (
      folders
        .filter((each) => kindOf(each) === "folder")
        .map(matches)
        .find((found) => found.length > 0)
        ?.sort() ?? []
    );
  }

  /** The files below a folder, without hidden ones and editors' backups; undefined if it is no folder. */
  list(path: string): string[] | undefined {
    return this.tree(path)?.files.filter((name) => !/(^|\/)\.|~$/.test(name));
  }

  /** All that is below a folder, through links; undefined if it is no folder. */
  tree(path: string): Tree | undefined {
    return remember(this.trees, path, () => {
      if (kindOf(path) !== "folder") return undefined;
      const tree: Tree = { files: [], folders: [] };
      const visit = (inside: string, above: readonly string[]): void => {
        const real = realpathSync(join(path, inside));
        if (above.includes(real))
          throw new Problem("file", `${displayPath(join(path, inside))} links to a folder that holds it`);
        for (const name of readdirSync(real).map((each) => join(inside, each))) {
          const kind = kindOf(join(path, name));
          if (kind) tree[`${kind}s`].push(name);
          if (kind === "folder") visit(name, [...above, real]);
        }
      };
      visit("", []);
      return { files: tree.files.sort(), folders: tree.folders.sort() };
    });
  }

  template(path: string, settings: Partial<JinjaSettings> = {}): Template {
    return remember(this.templates, `${path}\0${JSON.stringify(settings)}`, () => {
      const source = this.sources.read(path);
      if (source.secret) this.vault.secrets.hide(source.text);
      const template = new Template(source.text, whole(source), settings);
      if (source.language !== "jinja") this.warnings.add(...jinjaComments(source.text, template.span));
      return template;
    });
  }

  text(path: string): string {
    return remember(this.texts, path, () => {
      const { text, secret } = this.vault.readText(path);
      if (secret) this.vault.secrets.hide(text.trimEnd());
      return text;
    });
  }

  /** A large file is only hashed here, and is read again as it is sent. */
  bytes(path: string): Buffer | Bulk {
    if (this.bulks.has(path) || (!this.contents.has(path) && statSync(path).size > STREAMED && !isVault(startOf(path))))
      return remember(this.bulks, path, () => hashFile(path));
    return remember(this.contents, path, () => {
      const bytes = readBytes(path);
      if (!isVault(bytes)) return bytes;
      this.sealed.add(path);
      const plain = this.vault.open({ path: displayPath(path), text: bytes.toString() });
      if (plain.length < 65_536 && isUtf8(plain)) this.vault.secrets.hide(plain.toString().trimEnd());
      return plain;
    });
  }

  /** Whether what `bytes` gave came out of a vault. */
  isSealed(path: string): boolean {
    return this.sealed.has(path);
  }

  mode(path: string): number {
    return statSync(path).mode & 0o7777;
  }
}

function remember<T>(cache: Map<string, T>, key: string, compute: () => T): T {
  if (!cache.has(key)) cache.set(key, compute());
  return cache.get(key) as T;
}

function hashFile(path: string): Bulk {
  try {
    const [hash, chunk, descriptor] = [createHash("sha256"), Buffer.allocUnsafe(1 << 20), openSync(path, "r")];
    let size = 0;
    for (let count = readSync(descriptor, chunk); count > 0; count = readSync(descriptor, chunk)) {
      hash.update(chunk.subarray(0, count));
      size += count;
    }
    closeSync(descriptor);
    return new Bulk("controller", path, size, hash.digest("hex"));
  } catch (error) {
    throw new Problem("file", `cannot read ${displayPath(path)}: ${cause(error)}`);
  }
}

function startOf(path: string): Buffer {
  const [start, descriptor] = [Buffer.alloc(32), openSync(path, "r")];
  readSync(descriptor, start);
  closeSync(descriptor);
  return start;
}
