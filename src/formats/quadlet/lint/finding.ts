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
  /** Undefined if it says nothing of the mode on the host. */
  readonly mode?: number;
  /** It is known to hold a secret, whatever its variables are called. */
  readonly secret?: boolean;
}

/** What a rule may consult beside its own unit. */
export interface LintContext {
  readonly version: string;
  /** Every unit of the same manager. */
  readonly all: readonly Definition[];
  /** Those of them that run on one host with this unit, itself included. In a collection of apps, that is not all. */
  readonly companions: readonly Definition[];
  /** The unit seems to be written for a user's manager, though its path does not say so. */
  readonly seemsRootless: boolean;
  /** All Quadlets of the manager, by file name. */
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
  /** For an error that only later releases make of it, the first of those. */
  readonly since?: string;
}

export type Rule = (definition: Definition, context: LintContext) => Iterable<Remark>;
