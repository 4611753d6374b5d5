import { parse } from "yaml";
import { type Diagnostics, Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import type { Source, Span } from "../common/source.js";
import type { Value } from "../common/value.js";
import { splitWords } from "../formats/shell.js";
import { YamlNode } from "./yaml.js";

export interface IniInventory {
  /** Each line as a group of the YAML inventory, in order. A child that is only mentioned has the value false. */
  readonly sections: [string, YamlNode][];
  /** The names of groups that must have a section somewhere. */
  readonly mentions: YamlNode[];
}

const WORD = /(?:"(?:[^"\\]|\\.)*"|'[^']*'|\\.|[^\s#])+|#.*/g;

/** Reads Ansible's INI inventory. A line that is wrong is recorded, and left out. */
export function parseIni(source: Source, diagnostics: Diagnostics): IniInventory {
  const found: IniInventory = { sections: [], mentions: [] };
  let [group, kind] = ["ungrouped", "hosts"];
  for (const { 0: line, index } of source.text.matchAll(/[^\s].*/g)) {
    if (/^[#;]/.test(line)) continue;
    const at = (start: number, length: number): Span => ({ source, start: index + start, end: index + start + length });
    const span = at(0, line.trimEnd().length);
    const add = (key: string, node: YamlNode): void => {
      found.sections.push([group, YamlNode.map(new Map([[kind, YamlNode.map(new Map([[key, node]]), span)]]), span)]);
    };
    diagnostics.attempt(() => {
      if (/^\[[^\]]*(\]\s*(#.*)?)?$/.test(line) && !/^\[\w*:\w+\]\S/.test(line)) {
        [group, kind] = readHeading(line, span);
        if (kind === "vars") found.mentions.push(new YamlNode(group, span));
        else found.sections.push([group, new YamlNode(null, span)]);
      } else if (kind === "children") {
        const name = line.replace(/\s*(#.*)?$/, "");
        if (/[\s:\]]/.test(name)) throw new Problem("inventory", "expected the name of a group", { span });
        found.mentions.push(new YamlNode(name, span));
        add(name, new YamlNode(false, span));
      } else if (kind === "vars") {
        const [, key = "", gap = "", value = ""] = /^([^=]*?)(\s*=\s*)(.*?)\s*$/.exec(line) ?? [];
        add(checkKey(key, span), readValue(value, at(key.length + gap.length, value.length), at(0, key.length)));
      } else {
        const [host, ...words] = [...line.matchAll(WORD)].filter(([word]) => !word.startsWith("#"));
        const vars = words.map(({ 0: word, index: start }) => {
          const key = checkKey(/^([^=]*)=/.exec(word)?.[1] ?? "", at(start, word.length));
          const place = at(start + key.length + 1, word.length - key.length - 1);
          return [key, readValue(unquote(word.slice(key.length + 1), place), place, at(start, key.length))] as const;
        });
        add(host?.[0] ?? "", YamlNode.map(new Map(vars), span, at(0, host?.[0].length ?? 0)));
      }
    });
  }
  return found;
}

function readHeading(line: string, span: Span): [string, string] {
  const [, name, kind = "hosts"] = /^\[([^:\]\s]+)(?::(\w+))?\]/.exec(line) ?? [];
  if (name === undefined)
    throw new Problem("inventory", "this is not a group's heading", {
      span,
      hint: "write [name], [name:vars] or [name:children]",
    });
  if (["hosts", "vars", "children"].includes(kind)) return [name, kind];
  throw new Problem("inventory", `a section cannot be "${kind}"`, { span, hint: suggest(kind, ["vars", "children"]) });
}

function checkKey(key: string, span: Span): string {
  if (/^[A-Za-z_][\w.]*$/.test(key)) return key;
  throw new Problem("inventory", "expected name=value", {
    span,
    hint: 'quote a value that has spaces, as in motd="hello there"',
  });
}

function unquote(word: string, span: Span): string {
  try {
    return splitWords(word).join("");
  } catch {
    throw new Problem("inventory", "this value has a quote that is never closed", { span });
  }
}

/** What reads as a Python literal is one. Anything else is text, `yes` and `true` included. */
function readValue(text: string, span: Span, keySpan: Span): YamlNode {
  const constants: Record<string, Value> = { True: true, False: false, None: null };
  const build = (data: unknown): YamlNode => {
    if (typeof data === "string") return YamlNode.text(data, span, keySpan);
    if (typeof data !== "object" || data === null) return new YamlNode(data as Value, span, undefined, keySpan);
    const entries = new Map(Object.entries(data).map(([key, each]) => [key, build(each)]));
    const list = [...entries.values()].map(({ value }) => value);
    return Array.isArray(data) ? new YamlNode(list, span, entries, keySpan) : YamlNode.map(entries, span, keySpan);
  };
  if (Object.hasOwn(constants, text)) return build(constants[text]);
  if (/^-?\d/.test(text) && String(Number(text)) === text) return build(Number(text));
  const quoted = /^(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)')\s*(?:#.*)?$/.exec(text);
  if (quoted)
    return build(
      (quoted[1] ?? quoted[2] ?? "").replace(
        /\\([\\"'nt])/g,
        (_, char: string) => ({ n: "\n", t: "\t" })[char] ?? char,
      ),
    );
  const skeleton = text.replace(/"[^"]*"|'[^']*'|True|False/g, "");
  if (!/^[[{][\d\s,.:[\]{}-]*[\]}]$/.test(skeleton) || /^\[[\d:]*:|^\{\{/.test(text)) return build(text);
  try {
    return build(parse(text, { logLevel: "error" }));
  } catch (error) {
    if (error instanceof Problem) throw error;
    return build(text);
  }
}
