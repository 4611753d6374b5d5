import { Instance, type Value } from "../../common/value.js";
import { same } from "../../formats/python/values.js";
import type { HelperCall } from "../helpers/call.js";
import type { Caller } from "../helpers/helper.js";
import { defined, type Found, Undefined } from "../scope.js";

/** A macro, or anything else that a template can call. */
export class Callable extends Instance {
  constructor(
    type: string,
    text: string,
    readonly call: (given: Pick<HelperCall, "args" | "named">, caller: Caller) => Found,
    attribute?: (name: string) => Value | undefined,
  ) {
    super(type, text, attribute);
  }
}

/** A method that takes defined values by place. */
export function method(body: (...args: Value[]) => Value): Callable {
  return new Callable("method", "<method>", ({ args }) => body(...args.map(defined)));
}

export function attributes(values: Readonly<Record<string, Value | undefined>>): (name: string) => Value | undefined {
  return (name) => (Object.hasOwn(values, name) ? values[name] : undefined);
}

/** What `namespace()` gives: the one thing whose attributes `set` can change from inside a loop. */
export class Namespace extends Instance {
  constructor(readonly attributes: Map<string, Found>) {
    super("namespace", "<Namespace>", (name) => {
      const found = attributes.get(name);
      return found instanceof Undefined ? undefined : found;
    });
  }
}

/** Makes `loop` for each turn. `again` runs a recursive loop over other items. */
export function loopObject(
  items: readonly Value[],
  depth: number,
  again: (items: Value) => Value,
): (index: number) => Callable {
  const { length } = items;
  let before: Value[] | undefined;
  const changed = method((...now) => {
    const differs = before === undefined || !same(before, now);
    before = now;
    return differs;
  });
  return (index) =>
    new Callable(
      "loop",
      `<LoopContext ${index + 1}/${length}>`,
      ({ args: [inside = null] }) => again(defined(inside)),
      attributes({
        ...loopPosition(index, length),
        depth: depth + 1,
        depth0: depth,
        previtem: items[index - 1],
        nextitem: items[index + 1],
        cycle: method((...choices) => choices[index % choices.length] ?? null),
        changed,
      }),
    );
}

/** Where a turn is in its loop, under the names that Jinja's `loop` and `ansible_loop` both have. */
export function loopPosition(index: number, length: number): Record<string, number | boolean> {
  return {
    index: index + 1,
    index0: index,
    revindex: length - index,
    revindex0: length - index - 1,
    first: index === 0,
    last: index === length - 1,
    length,
  };
}
