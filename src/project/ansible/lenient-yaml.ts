import { type Document, isCollection, isScalar, parseDocument, visit } from "yaml";

const OPTIONS = { prettyErrors: false, logLevel: "silent", uniqueKeys: false } as const;
const MAX_REPAIRS = 200;
const QUOTED = /"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*(?:''[^']*)*'/sy;

/**
 * Parses YAML as PyYAML accepts it. The standard wants the further lines of a quoted text, a `[list]` or a `{map}`
 * to be indented, and PyYAML does not care. Such lines are indented here, which changes no value and no line's number.
 */
export function parseLeniently(written: string): { text: string; document: Document.Parsed } {
  let [text, document] = [written, parseDocument(written, OPTIONS)];
  for (let repairs = 0; repairs < MAX_REPAIRS; repairs++) {
    const [error] = document.errors;
    if (!error) return { text, document };
    const start = lastFlowValue(document, error.pos[0]);
    const end = start === undefined ? undefined : endOf(text, start);
    if (start === undefined || end === undefined) break;
    const margin = " ".repeat(start - text.lastIndexOf("\n", start));
    const value = text.slice(start, end).replace(/\n[ \t]*(?=\S)/g, `\n${margin}`);
    if (value === text.slice(start, end)) break;
    text = text.slice(0, start) + value + text.slice(end);
    document = parseDocument(text, OPTIONS);
  }
  return { text, document };
}

/** Where the last quoted text or outermost bracket before a place starts. */
function lastFlowValue(document: Document.Parsed, before: number): number | undefined {
  let start: number | undefined;
  visit(document, {
    Node(_, node) {
      const at = node.range?.[0] ?? Infinity;
      const isFlow = (isCollection(node) && node.flow) || (isScalar(node) && node.type?.startsWith("QUOTE"));
      if (isFlow && at < before) start = at;
      return isFlow || at >= before ? visit.SKIP : undefined;
    },
  });
  return start;
}

function endOf(text: string, start: number): number | undefined {
  let depth = 0;
  for (let at = start; at < text.length; ) {
    const char = text.charAt(at);
    const opensValue = at === start || /[\s,:[{]/.test(text.charAt(at - 1));
    QUOTED.lastIndex = at;
    if (opensValue && QUOTED.test(text)) at = QUOTED.lastIndex;
    else if (opensValue && char === "#") at = text.indexOf("\n", at) + 1 || text.length;
    else [depth, at] = [depth + Number("[{".includes(char)) - Number("]}".includes(char)), at + 1];
    if (depth <= 0) return at;
  }
  return undefined;
}
