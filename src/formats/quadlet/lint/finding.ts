import type { Setting } from "../../unit-file.js";
import type { Definition } from "../definitions.js";

export interface Finding {
  readonly severity: "error" | "warning";
  readonly code: string;
  readonly message: string;
  readonly hint?: string;
  readonly path: string;
  readonly line: number;
  /** The key on that line, if the finding is about one. */
  readonly key?: string;
}

/** A file that units may read, as far as the caller knows it. */
export interface ReadFile {
  readonly text: string;
  readonly mode?: number;
}

/** What a rule may consult beside its own unit. */
export interface LintContext {
  readonly version: string;
  /** Every unit of the same manager. */
  readonly all: readonly Definition[];
  /** The Quadlets among them, by file name. */
  readonly quadlets: ReadonlyMap<string, Definition>;
  file(path: string): ReadFile | undefined;
  /** The paths to which tasks give an owner. */
  readonly owners: readonly { readonly path: string; readonly owner: string }[];
}

/** What a rule says. Without a setting, it is about the unit as a whole. */
export interface Remark {
  readonly code: string;
  readonly message: string;
  readonly hint?: string;
  readonly at?: Setting;
}

export type Rule = (definition: Definition, context: LintContext) => Iterable<Remark>;
