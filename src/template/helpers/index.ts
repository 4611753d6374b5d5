import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import type { Span } from "../../common/source.js";
import type { ValueMap } from "../../common/value.js";
import { checkSize, tooLong } from "../../common/value.js";
import type { Found, Scope } from "../scope.js";
import { defined, Undefined, UndefinedName } from "../scope.js";
import { dataHelpers } from "./data.js";
import type { Helper } from "./helper.js";
import { listHelpers, mapHelper } from "./lists.js";
import { logicHelpers } from "./logic.js";
import { hostHelpers, lookupHelpers } from "./lookups.js";
import { textHelpers } from "./text.js";

export const HELPERS: ReadonlyMap<string, Helper> = new Map(
  Object.entries({
    ...hostHelpers,
    ...lookupHelpers,
    ...logicHelpers,
    ...textHelpers,
    ...listHelpers,
    ...dataHelpers,
    map: mapHelper((name, args, scope) => {
      checkCall(name, args.length, []);
      return callHelper(name, args, {}, scope);
    }),
  }),
);

const helperNames: readonly string[] = [...HELPERS.keys()];

/** What to use in place of an Ansible filter or lookup that is not here. */
const INSTEAD: Readonly<Record<string, string>> = {
  random: 'a run must give the same result twice; {{password "name"}} is random once, and then kept',
  pipe: "register the result of a command with delegate_to: localhost",
  json_query: "use selectattr and map",
  format: "use concat",
};

interface Parameters {
  /** Those that have a place. */
  readonly placed: readonly string[];
  readonly byName: readonly string[];
  readonly least: number;
  readonly variadic: boolean;
}

const parameters = new Map<Helper, Parameters>(
  [...HELPERS.values()].map((helper) => {
    const words = helper.signature.split(" ");
    const rest = words.findIndex((word) => word.endsWith("..."));
    const names = words.map((word) => word.replace("?", ""));
    const [placed, byName] = rest < 0 ? [names, []] : [names.slice(0, rest), names.slice(rest + 1)];
    return [helper, { placed, byName, least: words.filter((word) => /\w$/.test(word)).length, variadic: rest >= 0 }];
  }),
);

function instead(name: string, known: readonly string[]): string | undefined {
  return Object.hasOwn(INSTEAD, name) ? INSTEAD[name] : suggest(name, known);
}

/** The helper that `lookup("NAME", ...)` stands for. */
export function lookupNamed(written: string, span: Span): string {
  const name = written.replace(/^ansible\.builtin\./, "");
  if (Object.hasOwn(lookupHelpers, name)) return name;
  const hint = instead(name === "password" ? "random" : name, Object.keys(lookupHelpers));
  throw new Problem("unknown-helper", `there is no lookup "${name}"`, { span, hint });
}

/** Checked when a template is parsed, so that a mistake shows even in a branch that is not taken. */
export function checkCall(name: string, count: number, named: readonly string[], span?: Span): void {
  const helper = HELPERS.get(name);
  if (!helper)
    throw new Problem("unknown-helper", `there is no helper or filter "${name}"`, {
      span,
      hint: instead(name, helperNames),
    });
  const { placed, byName, least, variadic } = parameters.get(helper) as Parameters;
  const open = [...placed.slice(count), ...byName];
  const stray = named.find((key) => !open.includes(key));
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
  name: string,
  given: readonly Found[],
  byName: Readonly<Record<string, Found>>,
  scope: Scope,
  span?: Span,
): Found {
  const helper = HELPERS.get(name) as Helper;
  const args: (Found | undefined)[] = [...given];
  const named: ValueMap = {};
  try {
    for (const [key, value] of Object.entries(byName)) {
      const place = (parameters.get(helper) as Parameters).placed.indexOf(key);
      if (place < 0) named[key] = defined(value);
      else args[place] = value;
    }
    return checkSize(helper.call(args, scope, named));
  } catch (error) {
    if (error instanceof RangeError) throw tooLong().with({ span });
    if (!(error instanceof Problem)) throw error;
    const located = error.details.span ? error : error.with({ span });
    if (error instanceof UndefinedName) return new Undefined(() => located);
    throw located;
  }
}
