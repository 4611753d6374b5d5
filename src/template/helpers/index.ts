import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { plural } from "../../common/plural.js";
import type { Span } from "../../common/source.js";
import { checkCall, parametersOf } from "./call.js";
import { dataHelpers } from "./data.js";
import { encodingHelpers } from "./encodings.js";
import { groupingHelpers } from "./grouping.js";
import type { Helper } from "./helper.js";
import { layoutHelpers } from "./layout.js";
import { listHelpers } from "./lists.js";
import { logicHelpers } from "./logic.js";
import { hostHelpers, lookupHelpers } from "./lookups.js";
import { networkHelpers } from "./network.js";
import { numberHelpers } from "./numbers.js";
import { pathHelpers } from "./paths.js";
import { TESTS } from "./tests.js";
import { textHelpers } from "./text.js";
import { timeHelpers } from "./time.js";

/** The helpers of Handlebars, which are also the filters of Jinja. `jinja/filters.ts` has where the two differ. */
export const HELPERS: ReadonlyMap<string, Helper> = new Map(
  Object.entries({
    ...hostHelpers,
    ...lookupHelpers,
    ...logicHelpers,
    ...numberHelpers,
    ...textHelpers,
    ...layoutHelpers,
    ...encodingHelpers,
    ...pathHelpers,
    ...timeHelpers,
    ...networkHelpers,
    ...listHelpers,
    ...groupingHelpers,
    ...dataHelpers,
  }),
);

/** What to use in place of an Ansible filter or lookup that only Jinja has. */
const INSTEAD: Readonly<Record<string, string>> = {
  random: 'a run must give the same result twice; {{password "name"}} is random once, and then kept',
  pipe: "register the result of a command with delegate_to: localhost",
};

function instead(name: string, known: Iterable<string>): string | undefined {
  return Object.hasOwn(INSTEAD, name) ? INSTEAD[name] : suggest(name, known);
}

export function helperNamed(name: string, span?: Span): Helper {
  const helper = HELPERS.get(name);
  if (helper) return helper;
  throw new Problem("unknown-helper", `there is no helper or filter "${name}"`, {
    span,
    hint: instead(name, HELPERS.keys()),
  });
}

/** Handlebars is checked when it is parsed, so that a mistake shows even in a branch that is not taken. */
export function checkHelper(name: string, count: number, named: readonly string[], span?: Span): void {
  checkCall(helperNamed(name, span), name, count, named, span);
}

/** The helper that `lookup("NAME", ...)` stands for. */
export function lookupNamed(written: string, span: Span): string {
  const name = written.replace(/^ansible\.builtin\./, "");
  if (Object.hasOwn(lookupHelpers, name)) return name;
  const hint = instead(name === "password" ? "random" : name, Object.keys(lookupHelpers));
  throw new Problem("unknown-helper", `there is no lookup "${name}"`, { span, hint });
}

export function testNamed(name: string, span?: Span): Helper {
  if (Object.hasOwn(TESTS, name)) return TESTS[name] as Helper;
  const hint = suggest(
    name,
    Object.keys(TESTS).filter((each) => /^\w/.test(each)),
  );
  throw new Problem("unknown-test", `there is no test "${name}"`, { span, hint });
}

/** How many arguments a test needs beside its subject. It throws if `count` of them will not do. */
export function testArity(name: string, count?: number, span?: Span): number {
  const { least, placed } = parametersOf(testNamed(name, span));
  if (count === undefined || (count >= least - 1 && count < placed.length)) return least - 1;
  throw new Problem("helper-arguments", `"${name}" takes ${plural(least - 1, "argument")}`, { span });
}
