import { Problem } from "../../common/diagnostic.js";
import { MAX_DEPTH } from "../../common/limits.js";
import { suggest } from "../../common/nearest.js";
import type { Span } from "../../common/source.js";
import { checkSize, hasUnknown, tooLong, type ValueMap } from "../../common/value.js";
import { str } from "../../formats/python/values.js";
import { defined, type Found, Undefined, UndefinedName } from "../scope.js";
import type { Caller, Helper } from "./helper.js";

/** One use of a helper, with its arguments evaluated. */
export interface HelperCall {
  readonly name: string;
  readonly args: readonly Found[];
  readonly named: Readonly<Record<string, Found>>;
  readonly span?: Span;
}

interface Parameters {
  /** Those that have a place. */
  readonly placed: readonly string[];
  readonly byName: readonly string[];
  readonly least: number;
  readonly variadic: boolean;
}

const parsed = new Map<string, Parameters>();

export function parametersOf({ signature }: Helper): Parameters {
  const known = parsed.get(signature);
  if (known) return known;
  const words = signature.split(" ").filter(Boolean);
  const rest = words.findIndex((word) => word.endsWith("...") || word === "**");
  const names = words.map((word) => word.replace("?", ""));
  const [placed, byName] =
    rest < 0 ? [names, []] : [names.slice(0, rest), names.slice(rest).filter((name) => !name.endsWith("..."))];
  const parameters = {
    placed,
    byName,
    least: words.filter((word) => /\w$/.test(word)).length,
    variadic: signature.includes("..."),
  };
  parsed.set(signature, parameters);
  return parameters;
}

/** Throws unless the helper takes `count` arguments by place, and these by name. */
export function checkCall(helper: Helper, name: string, count: number, named: readonly string[], span?: Span): void {
  const { placed, byName, least, variadic } = parametersOf(helper);
  const open = [...placed.slice(count), ...byName];
  const stray = open.includes("**") ? undefined : named.find((key) => !open.includes(key));
  if (stray !== undefined)
    throw new Problem("helper-arguments", `"${name}" takes no argument "${stray}" here`, {
      span,
      hint: suggest(stray, open),
    });
  if (placed.slice(count, least).some((key) => !named.includes(key)) || (count > placed.length && !variadic)) {
    const wanted = variadic ? `${least} or more` : least === placed.length ? least : `${least} to ${placed.length}`;
    throw new Problem("helper-arguments", `"${name}" takes ${wanted} value(s), but got ${count}`, {
      span,
      hint: `they are: ${helper.signature}`,
    });
  }
}

/** What is made from an undefined name is undefined too, so that `default`, `and` and `ternary` can guard it. */
export function callHelper(
  helper: Helper,
  { name, args: given, named: byName, span }: HelperCall,
  caller: Caller,
): Found {
  checkCall(helper, name, given.length, Object.keys(byName), span);
  const { placed } = parametersOf(helper);
  const args: (Found | undefined)[] = [...given];
  const named: ValueMap = {};
  try {
    return located(span, () => {
      for (const [key, value] of Object.entries(byName)) {
        if (placed.includes(key)) args[placed.indexOf(key)] = value;
        else named[key] = defined(value);
      }
      const subject = caller.jinja && placed[0] === "text" ? defined(args[0] ?? null) : undefined;
      if (subject !== undefined && !hasUnknown(subject)) args[0] = str(subject);
      return checkSize(helper.call(args, caller, named));
    });
  } catch (error) {
    if (error instanceof UndefinedName) return new Undefined(() => error);
    throw error;
  }
}

/** Runs `work`, and gives a problem that has no place of its own this one. */
export function located<T>(span: Span | undefined, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof RangeError && /call stack/.test(error.message))
      throw new Problem("limit", `this is nested more than ${MAX_DEPTH} deep, or holds itself`, { span });
    if (error instanceof RangeError) throw tooLong().with({ span });
    throw error instanceof Problem && !error.details.span ? error.with({ span }) : error;
  }
}
