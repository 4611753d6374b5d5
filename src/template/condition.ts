import { Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { callHelper } from "./helpers.js";
import { type Expression, parseExpression } from "./parse-expression.js";
import { defined, type Found, findMember, findVariable, type Scope, Undefined } from "./scope.js";
import { Template, type Templated } from "./template.js";
import { isMap, type Maybe, toBoolean, toText, truthy, typeName, UNKNOWN, Unknown, type Value } from "./value.js";

/** One entry of a `when`, `that`, `changed_when` or `failed_when`. */
export class Condition {
  readonly text: string;
  private readonly expression: Expression | Template;

  constructor(
    written: string | Template,
    readonly span: Span,
  ) {
    this.text = written instanceof Template ? written.text : written;
    this.expression = written instanceof Template ? written : parseExpression(this.text, span);
    if (written instanceof Template && !written.isOneTag) {
      throw new Problem("condition-syntax", "a condition is an expression already, and takes no {{ }}", {
        span,
        hint: "name the variable alone, as in: mode == wanted_mode",
      });
    }
  }

  /** The expression's value, whatever its type. */
  value(scope: Scope, ifUndefined?: Value): Value {
    const found = this.expression instanceof Template ? this.expression.evaluate(scope) : find(this.expression, scope);
    return found instanceof Undefined && ifUndefined !== undefined ? ifUndefined : defined(found);
  }

  holds(scope: Scope): Maybe<boolean> {
    const value = this.value(scope);
    if (typeof value === "string" && toBoolean(value) === false) {
      throw new Problem("type", `the condition gives the text "${value}", which would count as true`, {
        span: this.span,
        hint: 'add "| bool"; a value from -e key=value is always text',
      });
    }
    return value instanceof Unknown ? UNKNOWN : truthy(value);
  }
}

/** A list of conditions is their `and`. */
export function allHold(conditions: readonly Condition[], scope: Scope): Maybe<boolean> {
  for (const [index, condition] of conditions.entries()) {
    const result = condition.holds(scope);
    if (result === false) return false;
    if (result !== true)
      return unlessGuarded(() => allHold(conditions.slice(index + 1), scope)) === false ? false : UNKNOWN;
  }
  return true;
}

/** What follows an unknown operand may be guarded by it, so an error there is not yet an error. */
function unlessGuarded(evaluate: () => Value): Value {
  try {
    return evaluate();
  } catch (error) {
    if (error instanceof Problem) return UNKNOWN;
    throw error;
  }
}

function find(node: Expression, scope: Scope): Found {
  const value = (each: Expression): Value => defined(find(each, scope));
  switch (node.kind) {
    case "literal":
      return node.value;
    case "list":
      return node.items.map(value);
    case "name":
      return findVariable(scope, node.name, () => node.span);
    case "member": {
      const key = value(node.key);
      return key instanceof Unknown ? UNKNOWN : findMember(find(node.owner, scope), toText(key), () => node.span);
    }
    case "call":
      return callHelper(
        node.name,
        node.args.map((each) => find(each, scope)),
        scope,
        () => node.span,
      );
    case "test":
      return test(node, find(node.subject, scope), node.args.map(value));
    case "choice": {
      const choice = value(node.test);
      return choice instanceof Unknown ? UNKNOWN : find(truthy(choice) ? node.yes : node.no, scope);
    }
    default: {
      const deciding = node.kind === "or";
      const left = value(node.left);
      if (!(left instanceof Unknown)) return truthy(left) === deciding ? left : value(node.right);
      const right = unlessGuarded(() => value(node.right));
      return right === deciding ? right : UNKNOWN;
    }
  }
}

function test({ name, span }: Extract<Expression, { kind: "test" }>, found: Found, [pattern = ""]: Value[]): Value {
  // An unknown may be a variable that a task sets only if its own condition turns out true.
  if (found instanceof Unknown || pattern instanceof Unknown) return UNKNOWN;
  if (name === "defined" || name === "undefined") return found instanceof Undefined === (name === "undefined");
  const value = defined(found);
  switch (name) {
    case "none":
      return value === null;
    case "string":
    case "number":
    case "boolean":
      return typeof value === name;
    case "mapping":
      return isMap(value);
    case "match":
    case "search":
      try {
        return new RegExp(toText(pattern), name === "match" ? "y" : "").test(toText(value));
      } catch {
        throw new Problem("condition-syntax", "this is not a valid regular expression", { span });
      }
    default: {
      if (!isMap(value))
        throw new Problem("type", `"is ${name}" needs a registered result, but got ${typeName(value)}`, { span });
      const success = name === "succeeded" || name === "success";
      const flag = value[success ? "failed" : name] ?? false;
      return flag instanceof Unknown ? UNKNOWN : truthy(flag) !== success;
    }
  }
}

/** A condition from YAML, where it may also be a boolean or one tag. */
export function conditionFrom(written: Templated, span: Span): Condition {
  return new Condition(written instanceof Template ? written : String(written), span);
}
