import { Problem } from "../common/diagnostic.js";
import { MAX_TEXT, MAX_VALUES } from "../common/limits.js";
import type { Span } from "../common/source.js";
import {
  hasUnknown,
  isMap,
  keysOf,
  LazyMap,
  type Maybe,
  member,
  tooLong,
  toText,
  truthy,
  typeName,
  UNKNOWN,
  Unknown,
  unknownFrom,
  type Value,
  type ValueMap,
} from "../common/value.js";
import { callHelper } from "./helpers/index.js";
import { type Block, type Operand, type Path, type Piece, parseTemplate } from "./parse-template.js";
import { defined, type Found, findMember, findVariable, type Scope, Undefined, UndefinedName } from "./scope.js";

/** What one `#each` or `#with` adds to the names in scope. */
interface Frame {
  readonly self: Value;
  readonly named: ValueMap;
  readonly data: ValueMap;
  readonly outer: Frame | undefined;
}

/**
 * Handlebars, evaluated from its syntax tree. That is what lets a name be strict and yet visible
 * from outer scopes, an error point at a column, and an unknown value flow through.
 */
export class Template {
  private readonly pieces: readonly Piece[];
  private readonly onlyTag: Operand | undefined;

  constructor(
    readonly text: string,
    readonly span: Span,
  ) {
    this.pieces = parseTemplate(text, span);
    const [first, ...rest] = this.pieces;
    this.onlyTag = rest.length === 0 && typeof first === "object" && !("body" in first) ? first : undefined;
  }

  get isOneTag(): boolean {
    return this.onlyTag !== undefined;
  }

  /** A template that is exactly one tag gives that tag's value, whatever its type. */
  evaluate(scope: Scope): Value {
    return this.onlyTag ? defined(operand(this.onlyTag, scope, undefined)) : this.render(scope);
  }

  render(scope: Scope): Maybe<string> {
    const out = new Output(this.span);
    write(this.pieces, scope, undefined, out);
    return out.unknowns.length > 0 ? unknownFrom(out.unknowns, out.text) : out.text;
  }
}

class Output {
  text = "";
  readonly unknowns: Value[] = [];
  private turns = 0;

  constructor(readonly span: Span) {}

  push(value: Value): void {
    this.text += toText(value);
    if (hasUnknown(value)) this.unknowns.push(value);
    if (this.text.length > MAX_TEXT) throw tooLong().with({ span: this.span });
  }

  turn(span: Span): void {
    if (++this.turns > MAX_VALUES)
      throw new Problem("limit", "#each may take a million turns in one template", { span });
  }
}

/** YAML as it was loaded: data in which each string with a tag has become a Template. */
export type Templated = Value | Template | Templated[] | TemplatedMap;
export type TemplatedMap = { [key: string]: Templated };

export function evaluate(data: Templated, scope: Scope): Value {
  if (data instanceof Template) return data.evaluate(scope);
  if (Array.isArray(data)) return data.map((each) => evaluate(each, scope));
  if (!isMap(data)) return data as Value;
  return Object.fromEntries(Object.entries(data).map(([key, each]) => [key, evaluate(each, scope)]));
}

function write(pieces: readonly Piece[], scope: Scope, frame: Frame | undefined, out: Output): void {
  for (const piece of pieces) {
    if (typeof piece === "string") out.push(piece);
    else if ("body" in piece) block(piece, scope, frame, out);
    else out.push(defined(operand(piece, scope, frame)));
  }
}

function block(piece: Block, scope: Scope, frame: Frame | undefined, out: Output): void {
  const found = operand(piece.subject, scope, frame);
  // Testing for an optional key is the Handlebars idiom. A variable that does not exist is a typo.
  const subject = found instanceof Undefined && found.isKey && piece.kind !== "each" ? null : defined(found);
  const enter = (self: Value, key: Value, data: ValueMap, first = self): Frame => ({
    self,
    named: Object.fromEntries(piece.names.map((name, index) => [name, index === 0 ? first : key])),
    data: { ...frame?.data, ...data },
    outer: frame,
  });

  if (piece.kind === "let") {
    write(piece.body, scope, enter(frame?.self ?? null, null, {}, defined(found)), out);
  } else if (subject instanceof Unknown) {
    const inner = piece.kind === "if" || piece.kind === "unless" ? frame : enter(UNKNOWN, UNKNOWN, {});
    out.push(
      unknownFrom([subject, rehearse(piece, piece.body, scope, inner), rehearse(piece, piece.otherwise, scope, frame)]),
    );
  } else if (truthy(subject) === (piece.kind === "unless")) {
    write(piece.otherwise, scope, frame, out);
  } else if (piece.kind === "each") {
    const entries = entriesOf(subject, piece.span);
    entries.forEach(([key, item], index) => {
      out.turn(piece.span);
      const data = { key, index, first: index === 0, last: index === entries.length - 1 };
      write(piece.body, scope, enter(item, key, data), out);
    });
  } else {
    write(piece.body, scope, piece.kind === "with" ? enter(subject, null, {}) : frame, out);
  }
}

/** Evaluates a branch that may not be taken, so that its questions reach the host with the rest. */
function rehearse({ span }: Block, pieces: readonly Piece[], scope: Scope, frame: Frame | undefined): Value[] {
  const out = new Output(span);
  try {
    write(pieces, scope, frame, out);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
  }
  return out.unknowns;
}

function entriesOf(subject: Value, span: Span): [string | number, Value][] {
  if (Array.isArray(subject)) return [...subject.entries()];
  if (isMap(subject) || subject instanceof LazyMap)
    return keysOf(subject).map((key) => [key, member(subject, key) ?? null]);
  throw new Problem("type", `#each needs a list or a map, but got ${typeName(subject)}`, { span });
}

function operand(node: Operand, scope: Scope, frame: Frame | undefined): Found {
  if (node.kind === "literal") return node.value;
  if (node.kind === "path") return path(node, scope, frame);
  const args = node.args.map((each) => operand(each, scope, frame));
  const named = Object.fromEntries(node.named.map(([key, each]) => [key, operand(each, scope, frame)]));
  if (node.name !== "lookup") return callHelper(node.name, args, named, scope, node.span);
  const key = defined(args[1] ?? null);
  return key instanceof Unknown ? UNKNOWN : findMember(args[0] ?? null, toText(key), () => node.span);
}

function path(node: Path, scope: Scope, innermost: Frame | undefined): Found {
  const span = (): Span => node.span;
  const follow = (start: Found, parts: readonly string[]): Found =>
    parts.reduce<Found>((owner, key) => findMember(owner, key, span), start);
  let frame = innermost;
  for (let up = 0; up < node.depth; up++) frame = frame?.outer;
  const fromRoot = node.data && node.parts[0] === "root";
  if (fromRoot) frame = undefined;
  else if (node.data) return follow(frame?.data ?? {}, node.parts);
  if (node.relative && frame) return follow(frame.self, node.parts);

  const [name, ...rest] = node.parts.slice(fromRoot ? 1 : 0);
  if (name === undefined) {
    throw new UndefinedName("this", '"this" has no value outside #each and #with', node.span, undefined);
  }
  for (let each = frame; each; each = each.outer) {
    const local = member(Object.hasOwn(each.named, name) ? each.named : each.self, name);
    if (local !== undefined) return follow(local, rest);
  }
  const found = findVariable(scope, name, span, () =>
    frame ? [...Object.keys(frame.named), ...keysOf(frame.self)] : [],
  );
  return follow(found instanceof Undefined && isMap(frame?.self) ? new Undefined(found.problem, true) : found, rest);
}
