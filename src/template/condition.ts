import { Problem } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { type Maybe, toBoolean, toText, truthy, UNKNOWN, Unknown, type Value } from "../common/value.js";
import { callHelper } from "./helpers/index.js";
import { type Expression, parseExpression } from "./parse-expression.js";
import { defined, type Found, findMember, findVariable, type Scope, Undefined } from "./scope.js";
import { Template, type Templated } from "./template.js";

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

    case "name":
      return findVariable(scope, node.name, () => node.span);
    case "member": {
      const key = value(node.key);
      return key instanceof Unknown ? UNKNOWN : findMember(find(node.owner, scope), toText(key), () => node.span);
    }
    case "call": {
      const named = Object.fromEntries(node.named.map(([key, each]) => [key, find(each, scope)]));
      return callHelper(
        node.name,
        node.args.map((each) => find(each, scope)),
        named,
        scope,
        node.span,
      );
    }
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

/** A condition from YAML, where it may also be a boolean or one tag. */
export function conditionFrom(written: Templated, span: Span): Condition {
  return new Condition(written instanceof Template ? written : String(written), span);
}
