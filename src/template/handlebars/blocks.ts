import { Problem } from "../../common/diagnostic.js";
import type { Span } from "../../common/source.js";
import {
  isMapping,
  truthy,
  typeName,
  UNKNOWN,
  Unknown,
  unknownFrom,
  type Value,
  type ValueMap,
} from "../../common/value.js";
import { pairsOf } from "../../formats/python/values.js";
import type { Context } from "../context.js";
import { find } from "../expression.js";
import { Output, type Write } from "../output.js";
import { defined, Undefined } from "../scope.js";
import type { Block, Body } from "../syntax.js";

export function writeBlock(block: Block, context: Context, out: Output, write: Write): void {
  const { name, body, otherwise, span } = block;
  const found = find(block.subject, context);
  // Testing for an optional key is the Handlebars idiom. A variable that does not exist is a typo.
  const subject = found instanceof Undefined && found.isKey && name !== "each" ? null : defined(found);
  const enter = (self: Value, key: Value, data: ValueMap, first = self): Context =>
    context.inner(
      block.names.map((each, index) => [each, index === 0 ? first : key]),
      { self, data: { ...context.frame?.data, ...data } },
    );

  if (name === "let") {
    write(body, enter(context.frame?.self ?? null, null, {}, defined(found)), out);
  } else if (subject instanceof Unknown) {
    const speculate = (pieces: Body, at: Context): Value[] => {
      const aside = new Output(at);
      at.speculate((unsure) => write(pieces, unsure, aside));
      return aside.values;
    };
    const inner = name === "if" || name === "unless" ? context : enter(UNKNOWN, UNKNOWN, {});
    out.push(unknownFrom([subject, speculate(body, inner), speculate(otherwise, context)]));
  } else if (truthy(subject) === (name === "unless")) {
    write(otherwise, context, out);
  } else if (name === "each") {
    const entries = entriesOf(subject, span);
    entries.forEach(([key, item], index) => {
      context.rendering.turn(span);
      write(body, enter(item, key, { key, index, first: index === 0, last: index === entries.length - 1 }), out);
    });
  } else {
    write(body, name === "with" ? enter(subject, null, {}) : context, out);
  }
}

function entriesOf(subject: Value, span: Span): [Value, Value][] {
  if (Array.isArray(subject)) return [...subject.entries()];
  if (isMapping(subject)) return pairsOf(subject);
  throw new Problem("type", `#each needs a list or a map, but got ${typeName(subject)}`, { span });
}
