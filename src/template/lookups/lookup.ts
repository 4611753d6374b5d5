import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import type { Maybe, Value, ValueMap } from "../../common/value.js";
import type { Caller } from "../helpers/helper.js";

/** One of Ansible's lookups, which is also what `with_NAME` loops over. It reads the controller, and never a host. */
export interface Lookup {
  /** The names of its options. With `*` among them, it passes over any other, as Ansible's does. */
  readonly options?: string;
  run(terms: Value[], options: ValueMap, caller: Caller): Maybe<Value[]>;
}

export type Lookups = Readonly<Record<string, Lookup>>;

export function checkOptions(name: string, { options = "" }: Lookup, given: ValueMap): void {
  const known = options.split(" ").filter(Boolean);
  const stray = Object.keys(given).find((key) => !known.includes(key));
  if (stray !== undefined && !known.includes("*"))
    throw new Problem("helper-arguments", `the lookup ${name} has no option "${stray}"`, {
      hint: suggest(stray, known),
    });
}

/** Some lookups take their options inside a term, as in `"db.txt length=20"`. */
export function inlineOptions(term: string): { rest: string; inline: ValueMap } {
  const inline: ValueMap = {};
  const rest = term.replace(/(?:^|\s+)(\w+)=("[^"]*"|'[^']*'|\S*)/g, (_, key: string, value: string) => {
    inline[key] = value.replace(/^(["'])(.*)\1$/, "$2");
    return "";
  });
  return { rest: rest.trim(), inline };
}
