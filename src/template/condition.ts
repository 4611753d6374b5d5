import { Problem } from "../common/diagnostic.js";
import { isJinja, type Span } from "../common/source.js";
import { type Maybe, toBoolean, truthy, UNKNOWN, Unknown, type Value } from "../common/value.js";
import { find } from "./expression.js";
import { parseCondition } from "./handlebars/parse-condition.js";
import { located } from "./helpers/call.js";
import { JinjaExpressionParser } from "./jinja/parse-expression.js";
import { finalize } from "./output.js";
import { defined, type Scope, Undefined } from "./scope.js";
import type { Expression } from "./syntax.js";
import { contextFor, Template, type Templated } from "./template.js";
import { Tokens, tokenize } from "./tokens.js";

/** One entry of a `when`, `that`, `changed_when` or `failed_when`. */
export class Condition {
  readonly text: string;
  private readonly expression: Expression | Template;

  constructor(
    written: string | Template,
    readonly span: Span,
  ) {
    this.text = written instanceof Template ? written.text : written;
    const outsideStrings = this.text.replace(/"[^"]*"|'[^']*'/g, "");
    if (!(written instanceof Template) || (isJinja(span) && !/\{[{%]/.test(outsideStrings))) {
      this.expression = isJinja(span) ? parseJinjaCondition(this.text, span) : parseCondition(this.text, span);
    } else if (written.isOneTag || (isJinja(span) && /^\s*\{[{%].*[%}]\}\s*$/s.test(this.text))) {
      this.expression = written;
    } else {
      throw new Problem("condition-syntax", "a condition is an expression already, and takes no {{ }}", {
        span,
        hint: "name the variable alone, as in: mode == wanted_mode",
      });
    }
  }

  /** The expression's value, whatever its type. */
  value(scope: Scope, ifUndefined?: Value): Value {
    const { expression, span } = this;
    if (expression instanceof Template) return expression.evaluate(scope);
    const found = located(span, () => find(expression, contextFor(this, scope, true)));
    if (found instanceof Undefined && ifUndefined !== undefined) return ifUndefined;
    return isJinja(span) ? finalize(defined(found)) : defined(found);
  }

  holds(scope: Scope): Maybe<boolean> {
    const value = this.value(scope);
    if (typeof value === "string" && this.expression instanceof Template && isJinja(this.span)) {
      // Ansible would run this text as code, and it may have come from a host.
      if (/^(true|false)$/i.test(value.trim())) return toBoolean(value.trim()) === true;
      throw new Problem("type", "the condition's tags give text, and text is never evaluated again", {
        span: this.span,
        hint: "write the expression itself, with no {{ }}",
      });
    }
    if (typeof value === "string" && toBoolean(value) === false) {
      throw new Problem("type", `the condition gives the text "${value}", which would count as true`, {
        span: this.span,
        hint: 'add "| bool"; a value from -e key=value is always text',
      });
    }
    return value instanceof Unknown ? UNKNOWN : truthy(value);
  }
}

function parseJinjaCondition(text: string, span: Span): Expression {
  const tokens = new Tokens(tokenize(text), text, span, "condition");
  const expression = new JinjaExpressionParser(tokens, { embedded: true }).expression();
  tokens.end();
  return expression;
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

/** A condition from YAML, where it may also be a boolean or one tag. */
export function conditionFrom(written: Templated, span: Span): Condition {
  return new Condition(written instanceof Template ? written : String(written), span);
}
