import { Problem } from "../../common/diagnostic.js";
import { nearest } from "../../common/nearest.js";
import { isIn, numberOf, order, same } from "../../formats/python/values.js";
import type { Helper } from "../helpers/helper.js";
import { HELPERS } from "../helpers/index.js";
import { binary, comparisons, TESTS, unary } from "../helpers/tests.js";
import type { Scope } from "../scope.js";
import { JINJA_FILTERS } from "./filters.js";
import { Callable } from "./objects.js";
import { OPERATORS } from "./operators.js";

/** The helpers that are no filter of Ansible's. A project's own filter may have such a name. */
const ONLY_HELPERS =
  `gid uid password env file template first_found vars defined and or not eq ne lt le gt ge contains is add sub mul
  div floordiv mod concat lstrip rstrip startswith endswith find splitlines array range dict keys values`.split(/\s+/);

export const FILTERS: ReadonlyMap<string, Helper> = new Map([
  ...[...HELPERS].filter(([name]) => !ONLY_HELPERS.includes(name)),
  ...Object.entries(JINJA_FILTERS),
]);

export const JINJA_TESTS: ReadonlyMap<string, Helper> = new Map(
  Object.entries({
    ...TESTS,
    ...Object.fromEntries(Object.entries(comparisons(order, same)).map(([name, compared]) => [name, binary(compared)])),
    number: unary((value) => numberOf(value) !== undefined),
    in: binary(isIn),
    contains: binary((whole, part) => isIn(part, whole)),
    callable: unary((value) => value instanceof Callable),
    filter: unary((name) => FILTERS.has(shortName(String(name)))),
    test: unary((name): boolean => JINJA_TESTS.has(shortName(String(name)))),
  }),
);

/** A name without the collection that has it in Ansible. */
export function shortName(name: string): string {
  return name.replace(/^(ansible\.(builtin|legacy|utils|netcommon)|community\.general)\./, "");
}

/** Finds a filter, test or lookup in `table`. One that the project defines in Python is refused, even where we have its name. */
export function pluginNamed<T>(
  kind: "filter" | "test" | "lookup",
  name: string,
  table: ReadonlyMap<string, T>,
  scope: Scope,
): T {
  const file = scope.controller.pluginFile(kind, name);
  if (file !== undefined)
    throw new Problem(
      "python-plugin",
      `the ${kind} "${name}" is the project's own Python, in ${file}, which tsdeploy cannot run`,
      {
        hint: "write it in Jinja, as a variable or a macro",
      },
    );
  const found = table.get(shortName(name));
  if (found) return found;
  if (shortName(name).includes(".") || name.startsWith("community."))
    throw new Problem("python-plugin", `the ${kind} "${name}" is a collection's Python, which tsdeploy cannot run`, {
      hint:
        kind === "lookup"
          ? 'run its program with lookup("pipe", ...), or in a task'
          : "write it in Jinja, as a variable or a macro",
    });
  const near = nearest(shortName(name), table.keys());
  throw new Problem(kind === "test" ? "unknown-test" : "unknown-helper", `there is no ${kind} "${name}"`, {
    hint: near && `did you mean "${near}"?`,
  });
}

export function jinjaHelper(kind: "filter" | "test" | "operator", name: string, scope: Scope): Helper {
  return kind === "operator"
    ? (OPERATORS[name] as Helper)
    : pluginNamed(kind, name, kind === "test" ? JINJA_TESTS : FILTERS, scope);
}
