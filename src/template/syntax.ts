import type { Span } from "../common/source.js";
import type { Value } from "../common/value.js";

// The syntax tree that Handlebars, Jinja and conditions are all parsed into.

export interface Arguments {
  readonly args: readonly Expression[];
  /** The key `**` stands for all entries of its map. */
  readonly named: readonly (readonly [string, Expression])[];
}

/** Handlebars' name, which may start from the item of a block. */
export interface Path {
  readonly kind: "path";
  /** `@index` and the like. */
  readonly data: boolean;
  /** It starts with `this`, `.` or `..`, and so names no variable. */
  readonly relative: boolean;
  readonly depth: number;
  readonly parts: readonly string[];
  readonly span: Span;
}

/** A helper or an operator. With `via`, it is Jinja's filter or test of that name. */
export interface Call extends Arguments {
  readonly kind: "call";
  readonly name: string;
  readonly via?: "filter" | "test";
  readonly span: Span;
}

/** Jinja's call of a function, a macro or a method. */
export interface Invocation extends Arguments {
  readonly kind: "invoke";
  readonly callee: Expression;
  readonly span: Span;
}

export type Expression =
  | Path
  | Call
  | Invocation
  | { readonly kind: "literal"; readonly value: Value }
  /** A string with tags in it, which Ansible evaluates in a condition and in the arguments of a lookup. */
  | { readonly kind: "embedded"; readonly text: string; readonly span: Span }
  | { readonly kind: "name"; readonly name: string; readonly span: Span }
  | { readonly kind: "member"; readonly owner: Expression; readonly key: Expression; readonly span: Span }
  /** `*items` among arguments. */
  | { readonly kind: "spread"; readonly items: Expression }
  | { readonly kind: "and" | "or"; readonly left: Expression; readonly right: Expression }
  | { readonly kind: "choice"; readonly test: Expression; readonly yes: Expression; readonly no: Expression };

export function literal(value: Value): Expression {
  return { kind: "literal", value };
}

export const BLOCKS = ["if", "unless", "each", "with", "let"] as const;

/** A block of Handlebars. */
export interface Block {
  readonly kind: "block";
  readonly name: (typeof BLOCKS)[number];
  readonly subject: Expression;
  /** The names in `as |item index|`. */
  readonly names: readonly string[];
  readonly body: Body;
  readonly otherwise: Body;
  readonly span: Span;
}

/** What Jinja assigns to: a name, the parts of a list, or an attribute of a namespace. */
export type Target = string | readonly Target[] | { readonly namespace: Expression; readonly attribute: string };

export interface Macro {
  readonly name: string;
  /** Each with its default, if it has one. */
  readonly parameters: readonly (readonly [string, Expression | undefined])[];
  readonly body: Body;
}

/** The name under which the filters of `{% filter %}` and of a `{% set %}` block find the block's text. */
export const CAPTURED = "\0captured";

/** A statement of Jinja. */
export type Statement = { readonly span: Span } & (
  | { readonly kind: "if"; readonly test: Expression; readonly body: Body; readonly otherwise: Body }
  | {
      readonly kind: "for";
      readonly target: Target;
      readonly items: Expression;
      readonly filter?: Expression;
      readonly recursive: boolean;
      readonly body: Body;
      readonly otherwise: Body;
    }
  /** `do` is an assignment with no target. */
  | { readonly kind: "set"; readonly target?: Target; readonly value: Expression; readonly body?: Body }
  | { readonly kind: "filter"; readonly value: Expression; readonly body: Body }
  | { readonly kind: "with"; readonly values: readonly (readonly [Target, Expression])[]; readonly body: Body }
  | { readonly kind: "macro"; readonly macro: Macro }
  | { readonly kind: "call block"; readonly call: Invocation; readonly caller: Macro }
  | { readonly kind: "include"; readonly file: Expression; readonly optional: boolean; readonly withLocals: boolean }
  | {
      readonly kind: "import";
      readonly file: Expression;
      /** The name for the whole file, or each imported name with its alias. */
      readonly names: string | readonly (readonly [string, string])[];
      readonly withLocals: boolean;
    }
  | { readonly kind: "extends"; readonly file: Expression }
  /** `{% block %}`, which a template that extends this one may replace. */
  | { readonly kind: "section"; readonly name: string; readonly body: Body }
  | { readonly kind: "break" | "continue" }
);

export type Piece = string | Block | Statement | { readonly kind: "output"; readonly value: Expression };
export type Body = readonly Piece[];
