import { MAX_TEXT } from "../common/limits.js";
import { mapOf } from "../common/maps.js";
import { hasUnknown, isMap, type Maybe, OMIT, tooLong, toText, unknownFrom, type Value } from "../common/value.js";
import { pairsOf, str } from "../formats/python/values.js";
import type { Context } from "./context.js";
import { expanded } from "./helpers/helper.js";
import { PartialMap } from "./scope.js";
import type { Body } from "./syntax.js";

/** Writes a template's pieces. It gives the `break` or `continue` that ended them early. */
export type Write = (body: Body, context: Context, out: Output) => "break" | "continue" | undefined;

/** The values that a template has written so far. */
export class Output {
  readonly values: Value[] = [];
  private size = 0;

  constructor(private readonly context: Context) {}

  push(value: Value): void {
    if (value === null) return;
    this.values.push(value);
    this.grow(typeof value === "string" ? value.length : 1);
  }

  text(): Maybe<string> {
    const { jinja } = this.context;
    const values = this.values
      .filter((value) => value !== OMIT)
      .map((value) => expanded(jinja ? finalize(value) : value));
    const parts = values.map((value) => {
      const part = jinja ? str(value) : toText(value);
      if (typeof value !== "string") this.grow(part.length);
      return part;
    });
    return hasUnknown(values) ? unknownFrom(values, parts.join("")) : parts.join("");
  }

  /** As in Ansible, one value keeps its type, and none at all is null. */
  result(): Value {
    return this.values.length > 1 ? this.text() : (this.values[0] ?? null);
  }

  private grow(by: number): void {
    this.size += by;
    if (this.size > MAX_TEXT) throw tooLong().with({ span: this.context.rendering.span });
  }
}

/** A value as it leaves Jinja: tuples are lists, omitted entries are gone, and no entry is left to be undefined. */
export function finalize(value: Value): Value {
  if (Array.isArray(value)) return value.filter((each) => each !== OMIT).map(finalize);
  if (!isMap(value) && !(value instanceof PartialMap)) return value;
  return mapOf(pairsOf(value).flatMap(([key, each]) => (each === OMIT ? [] : [[key, finalize(each)] as const])));
}
