import { hasUnknown, type Maybe, unknownFrom, type Value, type ValueMap } from "../../common/value.js";
import type { Caller } from "../helpers/helper.js";
import { pluginNamed } from "../jinja/names.js";
import { controllerLookups } from "./controller.js";
import { dataLookups } from "./data.js";
import { fileLookups } from "./files.js";
import { checkOptions, type Lookup } from "./lookup.js";
import { passwordLookups } from "./password.js";

export const LOOKUPS: ReadonlyMap<string, Lookup> = new Map(
  Object.entries({ ...dataLookups, ...fileLookups, ...controllerLookups, ...passwordLookups }),
);

export function runLookup(name: string, terms: Value[], options: ValueMap, caller: Caller): Maybe<Value[]> {
  const lookup = pluginNamed("lookup", name, LOOKUPS, caller.scope);
  checkOptions(name, lookup, options);
  return hasUnknown([terms, options]) ? unknownFrom([terms, options]) : lookup.run(terms, options, caller);
}
