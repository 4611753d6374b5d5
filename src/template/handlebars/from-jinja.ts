import { Problem } from "../../common/diagnostic.js";
import { whole } from "../../common/source.js";
import type { Expression } from "../syntax.js";
import { parseCondition } from "./parse-condition.js";

/** A Jinja statement, or a comment on a line of its own. Either would pass through Handlebars as text. */
export const JINJA_STATEMENT: RegExp =
  /\{%[-+]?\s*(?:if|elif|else|endif|for|endfor|set|raw|macro|include)\b[^\n]*?%\}|(?<=^[ \t]*)\{#-? [^\n]* -?#\}(?=[ \t]*$)/m;

const TAG =
  /\{%([-+]?)\s*(.*?)\s*(-?)%\}|\{\{(-?)((?:"[^"]*"|'[^']*'|\{[^{}]*\}|[^"'{])*?)(-?)\}\}|\{#-?( .*? )-?#\}/gs;

const LOOP: Readonly<Record<string, string>> = {
  index0: "@index",
  index: "(add @index 1)",
  first: "@first",
  last: "@last",
};
const CLOSERS: Readonly<Record<string, string>> = { else: "else", endif: "/if", endfor: "/each" };
const NAME = /^[\p{L}_][\p{L}\w]*$/u;

/** The Handlebars for some Jinja. A tag that cannot be translated stays as it is. */
export function fromJinja(text: string): string {
  return text.replace(TAG, (tag, ...groups: (string | undefined)[]) => {
    const [before, statement, after, left, expression = "", right, comment] = groups;
    if (comment !== undefined) return `{{!--${comment}--}}`;
    try {
      const inner = statement === undefined ? output(read(expression)) : translate(statement);
      // The tag may stand inside a quoted YAML value, so it keeps to its own kind of quote.
      const requote = (all: string): string => (tag.includes('"') || all.includes("'") ? all : `'${all.slice(1, -1)}'`);
      const trim = (sign: string | undefined): string => (sign === "-" ? "~" : "");
      return inner === undefined
        ? tag
        : `{{${trim(before ?? left)}${inner.replace(/'[^']*'|"(?:[^"\\]|\\.)*"/g, requote)}${trim(after ?? right)}}}`;
    } catch (error) {
      if (error instanceof Problem) return tag;
      throw error;
    }
  });
}

function read(text: string): Expression {
  return parseCondition(text, whole({ path: "", text }));
}

function translate(statement: string): string | undefined {
  if (Object.hasOwn(CLOSERS, statement)) return CLOSERS[statement];
  const [, keyword, condition = ""] = /^(if|elif)\b(.*)$/s.exec(statement) ?? [];
  if (keyword) return `${keyword === "if" ? "#if" : "else if"} ${spell(read(condition), true)}`;
  const [, variable, value = ""] = /^set\s+(\w+)\s*=(.*)$/s.exec(statement) ?? [];
  if (variable) return `#let ${spell(read(value))} as |${variable}|`;
  const [, first, second, source = ""] = /^for\s+(\w+)(?:\s*,\s*(\w+))?\s+in\b(.*)$/s.exec(statement) ?? [];
  if (!first) return undefined;
  const items = read(source);
  if (!second) return items.kind === "choice" ? undefined : `#each ${spell(items)} as |${first}|`;
  return items.kind === "call" && items.name === "items" && items.args[0]
    ? `#each ${spell(items.args[0])} as |${second} ${first}|`
    : undefined;
}

/** The helpers that can fail, or make a password, when they are given what a condition was meant to guard. */
const NEEDS_GUARD = [
  "file",
  "template",
  "first_found",
  "password",
  "gid",
  "uid",
  "first",
  "last",
  "div",
  "floordiv",
  "mod",
  "from_json",
  "from_yaml",
];

function needsGuard(node: Expression): boolean {
  if (node.kind === "call") return NEEDS_GUARD.includes(node.name) || node.args.some(needsGuard);
  if (node.kind === "choice") return [node.yes, node.no].some(needsGuard);
  return node.kind === "member" && needsGuard(node.owner);
}

/** What stands between the braces of a tag. `ternary` evaluates both of its sides, and a block only the one that it takes. */
function output(node: Expression): string {
  if (node.kind !== "choice" || !needsGuard(node)) return bare(spell(node));
  const side = (each: Expression): string =>
    each.kind === "literal" && /^[\w ./:=-]*$/.test(String(each.value))
      ? String(each.value ?? "")
      : `{{${output(each)}}}`;
  return `#if ${spell(node.test, true)}}}${side(node.yes)}{{else}}${side(node.no)}{{/if`;
}

function bare(operand: string): string {
  return operand.startsWith("(") ? operand.slice(1, -1) : operand;
}

/** One operand. With `testing`, only its truth matters. */
function spell(node: Expression, testing = false): string {
  switch (node.kind) {
    case "literal":
      if (typeof node.value !== "string") return String(node.value);
      return node.value.includes('"') && !node.value.includes("'")
        ? `'${node.value}'`
        : `"${node.value.replaceAll('"', '\\"')}"`;
    case "name":
      return node.name;
    case "member": {
      const [owner, key] = [spell(node.owner), node.key.kind === "literal" ? String(node.key.value) : "]"];
      if (owner === "loop" && Object.hasOwn(LOOP, key)) return LOOP[key] as string;
      if (!/^[\p{L}_]/u.test(owner) || key.includes("]")) return `(lookup ${owner} ${spell(node.key)})`;
      return `${owner}.${NAME.test(key) ? key : `[${key}]`}`;
    }
    case "call":
      return spellCall(node);
    case "choice":
      if (needsGuard(node)) throw new Problem("unsupported", "ternary would evaluate both sides");
      return `(ternary ${spell(node.test, true)} ${spell(node.yes)} ${spell(node.no)})`;
    case "and":
    case "or": {
      const [left, right] = [spell(node.left, testing), spell(node.right, testing)];
      // Jinja's `or` gives an operand, and the helper gives true or false.
      return node.kind === "or" && !testing ? `(default ${left} ${right} true)` : `(${node.kind} ${left} ${right})`;
    }
    default:
      throw new Problem("unsupported", "Handlebars has nothing like this");
  }
}

function spellCall({ name, args, named }: Extract<Expression, { kind: "call" }>): string {
  const words = args.map((each) => spell(each, name === "not"));
  const [first, second] = args;
  if (name === "is" && words[1] === '"defined"') return `(defined ${words[0]})`;
  if (name === "sub" && words[0] === "0" && second?.kind === "literal") return `-${words[1]}`;
  // `| list` only ends a generator in Jinja, and here every result is a list already.
  if (name === "list" && first?.kind === "call") return spell(first);
  return `(${[name, ...words, ...named.map(([key, value]) => `${key}=${spell(value)}`)].join(" ")})`;
}
