import type { Diagnostic } from "../common/diagnostic.js";
import { Problem, Problems } from "../common/diagnostic.js";
import { libraries } from "../common/libraries.js";
import type { Source } from "../common/source.js";
import { position } from "../common/source.js";
import { globRegex } from "../formats/python/regex.js";

/** Moves diagnostics from a rendered text to the lines of the template that gave it. */
export function atTemplate(found: readonly Diagnostic[], rendered: Source, template: Source): Diagnostic[] {
  if (!found.some(({ span }) => span?.source === rendered)) return [...found];
  const diffArrays = libraries.diffArrays();
  const [from, to] = [template.text.split("\n"), rendered.text.split("\n")];
  // Two lines are the same one if the template's, with anything for each tag, gives the other.
  const patterns = new Map(
    from.map((line) => [
      line,
      /^\s*(\{\{.*\}\})?\s*$/.test(line) ? undefined : globRegex(line.replace(/\{\{.*?\}\}+|[[\]?]/g, "*")),
    ]),
  );
  const gives = (line: string, result: string): boolean => line === result || patterns.get(line)?.test(result) === true;
  const origins: number[] = [];
  let at = 0;
  for (const { added, removed, count } of diffArrays(from, to, { comparator: gives })) {
    for (let index = 0; index < count; index++) {
      // A line that a loop repeats is the nearest one that gives it.
      const repeated = added
        ? from.findLastIndex((line, place) => place <= at && gives(line, to[origins.length] ?? ""))
        : at;
      if (!removed) origins.push(repeated < 0 ? Math.max(0, at - 1) : repeated);
      if (!added) at++;
    }
  }
  return found.map((each) => {
    if (each.span?.source !== rendered) return each;
    const { line, column, text } = position(each.span);
    const number = origins[line - 1] ?? 0;
    const [start, own] = [
      from.slice(0, number).reduce((sum, before) => sum + before.length + 1, 0),
      from[number] ?? "",
    ];
    const same = own.startsWith(text.slice(0, column));
    const offset = same ? column - 1 : own.search(/\S|$/);
    return {
      ...each,
      span: {
        source: template,
        start: start + offset,
        end: same ? start + offset + each.span.end - each.span.start : start + own.length,
      },
    };
  });
}

/** Runs `work` on a rendered Butane template, so that what it throws points at the template. */
export function fromTemplate<T>(text: string, template: Source, work: (rendered: Source) => T): T {
  const rendered = { path: template.path, text, secret: template.secret };
  try {
    return work(rendered);
  } catch (error) {
    throw error instanceof Problem ? new Problems(atTemplate(error.diagnostics, rendered, template)) : error;
  }
}
