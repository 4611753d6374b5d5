import { Problem } from "../../common/diagnostic.js";
import { mapOf, setEntry } from "../../common/maps.js";
import { suggest } from "../../common/nearest.js";
import type { Value } from "../../common/value.js";
import {
  Instance,
  isMap,
  isMapping,
  toText,
  truthy,
  typeName,
  UNKNOWN_TEXT,
  Unknown,
  unknownFrom,
} from "../../common/value.js";
import { clockAt, strftime } from "../../formats/python/time.js";
import { pairsOf } from "../../formats/python/values.js";
import type { Context } from "../context.js";
import { callHelper, type HelperCall, located } from "../helpers/call.js";
import type { Helper, Helpers } from "../helpers/helper.js";
import { scoped, strict, values } from "../helpers/helper.js";
import { listHelpers } from "../helpers/lists.js";
import { runLookup } from "../lookups/index.js";
import { defined, type Found, findMember, Undefined, UndefinedName } from "../scope.js";
import { isMutation, LIST_METHODS, MAP_METHODS, pairsFrom } from "./collection-methods.js";
import { DateTime } from "./dates.js";
import { Callable, method, Namespace } from "./objects.js";
import { STRING_METHODS } from "./string-methods.js";

/** `lookup` gives one result as it is, and several texts with commas between them. A query always gives a list. */
function lookup(isQuery: boolean): Helper {
  return scoped(
    "name terms... **",
    ([name = "", ...terms], caller, { wantlist = isQuery, errors = "strict", ...options }) => {
      try {
        const found = runLookup(toText(name), terms, options, caller);
        if (found instanceof Unknown || truthy(wantlist) || found.length === 0) return found;
        return found.length === 1
          ? (found[0] ?? null)
          : found.every((each) => typeof each === "string")
            ? found.join(",")
            : found;
      } catch (error) {
        if (errors === "strict" || !(error instanceof Problem) || !["file", "lookup"].includes(error.code)) throw error;
        return truthy(wantlist) ? [] : null;
      }
    },
  );
}

function cycler(...items: Value[]): Value {
  let at = 0;
  const methods: Record<string, Value> = {
    next: method(() => items[at++ % items.length] ?? null),
    reset: method(() => {
      at = 0;
      return null;
    }),
  };
  return new Instance("cycler", "<Cycler>", (name) =>
    name === "current" ? items[at % items.length] : Object.hasOwn(methods, name) ? methods[name] : undefined,
  );
}

function joiner(separator: Value = ", "): Value {
  let calls = 0;
  return method(() => (calls++ === 0 ? "" : separator));
}

const FUNCTIONS: Helpers = {
  range: listHelpers.range as Helper,
  lookup: lookup(false),
  query: lookup(true),
  q: lookup(true),
  dict: {
    signature: "source? **",
    call([found = {}], _, named) {
      const source = defined(found);
      const unsure =
        source instanceof Unknown ||
        (Array.isArray(source) && source.some((pair) => [pair].flat()[0] instanceof Unknown));
      return unsure ? unknownFrom(source) : mapOf([...pairsFrom(source), ...pairsOf(named)]);
    },
  },
  namespace: {
    signature: "source? **",
    call: ([source = {}], _, named) =>
      new Namespace(
        new Map([...pairsFrom(defined(source)), ...pairsOf(named)].map(([key, value]) => [String(key), value])),
      ),
  },
  cycler: { signature: "items...", call: (args) => cycler(...values(args)) },
  joiner: strict("sep?", joiner),
  now: scoped("utc? fmt?", ([utc = false, format = null], { scope }) => {
    const { face, offset } = clockAt(scope.controller.now, truthy(utc));
    return format === null ? new DateTime({ face }) : strftime(toText(format), { face, offset });
  }),
  undef: strict("hint?", (hint = null) => {
    throw new UndefinedName(
      "",
      hint === null ? "this variable has to be set elsewhere" : toText(hint),
      undefined,
      undefined,
    );
  }),
};

/** `local` is what the template itself has under the function's name, if it has anything. */
export function callFunction(local: Found | undefined, call: HelperCall, context: Context): Found {
  const { name, span } = call;
  if (local instanceof Callable) return located(span, () => local.call(call, context));
  if (local instanceof Unknown || local instanceof Undefined) return local;
  if (Object.hasOwn(FUNCTIONS, name)) return callHelper(FUNCTIONS[name] as Helper, call, context);
  if (local !== undefined) throw new Problem("type", `${typeName(local)} cannot be called`, { span });
  throw new Problem("unknown-helper", `there is no function or macro "${name}"`, {
    span,
    hint: suggest(name, Object.keys(FUNCTIONS)),
  });
}

export function callMethod(owner: Found, call: HelperCall, context: Context): Found {
  const { name, span } = call;
  if (owner instanceof Undefined) return owner;
  if (owner instanceof Unknown)
    return unknownFrom([owner, call.args.map((each) => (each instanceof Undefined ? null : each))]);
  const methods =
    typeof owner === "string"
      ? STRING_METHODS
      : Array.isArray(owner)
        ? LIST_METHODS
        : isMapping(owner)
          ? MAP_METHODS
          : {};
  const helper = Object.hasOwn(methods, name) ? methods[name] : undefined;
  if (!helper) {
    const found = findMember(owner, name, () => span);
    if (!(found instanceof Undefined)) return callFunction(found, { ...call, name: "" }, context);
    const hint = suggest(name, Object.keys(methods));
    return new Undefined(() => new UndefinedName(name, `${typeName(owner)} has no method "${name}"`, span, hint));
  }
  if (!isMutation(helper)) return callHelper(helper, { ...call, args: [owner, ...call.args] }, context);

  // `{% set _ = ... %}` drops the result, so an undefined argument must fail here.
  const args = located(span, () => call.args.map(defined));
  if (!context.speculative && helper.canTell(owner, args))
    return defined(callHelper(helper, { ...call, args: [owner, ...args] }, context));
  const unknown = unknownFrom([owner, args]);
  context.rendering.unsure.add(owner);
  if (Array.isArray(owner)) owner.push(unknown);
  else if (isMap(owner)) setEntry(owner, UNKNOWN_TEXT, unknown);
  return unknown;
}
