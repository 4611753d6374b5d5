import type { ComposeNode } from "./node.js";
import type { Guard } from "./templates.js";
import { Text, type Use, type Variable } from "./text.js";

const UNQUOTED: Guard = {
  pattern: String.raw`^[^\s"'\\;&|<>()\x60]+$`,
  expected: "one word with no quote or shell operator, since it is a part of a command line",
};
const IN_DOUBLE_QUOTES: Guard = { pattern: String.raw`^[^"\\]*$`, expected: "text with no double quote or backslash" };
const IN_SINGLE_QUOTES: Guard = { pattern: "^[^']*$", expected: "text with no single quote" };

export interface Words {
  readonly words: Text[];
  /** Holds a variable to the values that Compose would split in the same way. */
  guard(use: Use): Guard | undefined;
  /** The shell operator at which Compose stops reading. */
  readonly stoppedAt?: string;
}

/** A command: a list, or a line that is split as Compose does it, which is after its variables are resolved. */
export function wordsOf(node: ComposeNode): Words {
  if (node.isList) return { words: node.items.map(({ text }) => text), guard: () => undefined };
  const line = node.text;
  const words: Text[] = [];
  const guards = new Map<Variable, Guard>();
  const placed = new Set<Use>();
  let word: (Text | string)[] | undefined;
  let stoppedAt: string | undefined;

  const keep = (start: number, length: number, guard: Guard): void => {
    for (const use of line.uses.filter((each) => each.start >= start && each.end <= start + length)) {
      placed.add(use);
      const before = guards.get(use.variable);
      guards.set(use.variable, before && before !== guard ? UNQUOTED : guard);
    }
    word = [...(word ?? []), line.slice(start, start + length)];
  };
  const unescaped = (char: string): string => ({ n: "\n", t: "\t" })[char] ?? char;
  const piece =
    /([ \t\r\n]+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([;&|<>])|((?:\$\([^)]*\)|`[^`]*`|[^ \t\r\n'"\\;&|<>()`])+)|(.)/gs;
  for (const match of line.value.matchAll(piece)) {
    const [, space, single, double, escaped, operator, plain, stray] = match;
    if (stray !== undefined)
      throw node.problem(`Compose cannot split this command, because of a ${stray}`, "write it as a list of words");
    if (operator !== undefined) {
      stoppedAt = operator;
      // The number in `2>` belongs to the operator.
      if (operator === ">" && /^\d/.test(Text.join(word ?? []).value)) word = undefined;
      break;
    }
    if (space !== undefined) {
      if (word) words.push(Text.join(word));
      word = undefined;
    } else if (single !== undefined) keep(match.index + 1, single.length, IN_SINGLE_QUOTES);
    else if (plain !== undefined) keep(match.index, plain.length, UNQUOTED);
    else if (escaped !== undefined) word = [...(word ?? []), unescaped(escaped)];
    else {
      let at = match.index + 1;
      for (const [index, part] of (double ?? "").split(/\\(.)/s).entries()) {
        if (index % 2 === 0) keep(at, part.length, IN_DOUBLE_QUOTES);
        else word = [...(word ?? []), unescaped(part)];
        at += part.length + (index % 2);
      }
    }
  }
  if (word) words.push(Text.join(word));
  for (const use of line.uses) if (!placed.has(use)) use.variable.pinned = true;
  // A new password stays one word whatever it holds, which is better than to refuse it.
  return { words, stoppedAt, guard: ({ variable }) => (variable.secret ? undefined : guards.get(variable)) };
}
