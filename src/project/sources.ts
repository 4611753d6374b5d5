import { dirname, join } from "node:path";
import { packageRoot } from "../common/package-root.js";
import type { Language, Source } from "../common/source.js";
import type { Keyring } from "./keyring.js";
import { kindOf, readText } from "./text-file.js";

/** Reads a project's files, each marked with the language of its templates. */
export class Sources {
  /** By folder. */
  private readonly languages = new Map<string, Language>([[join(packageRoot, "roles"), "handlebars"]]);
  /** All that have been read, by path. */
  readonly all = new Map<string, Source>();

  constructor(
    readonly keyring: Keyring,
    /** That of every file outside the roles that choose their own. */
    readonly language: Language = "handlebars",
  ) {}

  read(path: string): Source {
    const source = this.all.get(path) ?? { ...this.keyring.readText(path), language: this.languageIn(dirname(path)) };
    this.all.set(path, source);
    return source;
  }

  private languageIn(folder: string): Language {
    const language =
      this.languages.get(folder) ??
      chosenBy(folder) ??
      (dirname(folder) === folder ? this.language : this.languageIn(dirname(folder)));
    this.languages.set(folder, language);
    return language;
  }
}

/** What the meta of a role in this folder says under `templates`. That has to be known before the meta is parsed. */
function chosenBy(folder: string): Language | undefined {
  const path =
    kindOf(join(folder, "meta")) && ["main.yml", "main.yaml"].map((name) => join(folder, "meta", name)).find(kindOf);
  return path
    ? (/(?:^|^\{(?:.*,)?\s*)["']?templates["']?\s*:\s*["']?(handlebars|jinja)\b/m.exec(readText(path).text)?.[1] as
        | Language
        | undefined)
    : undefined;
}
