import { isUtf8 } from "node:buffer";
import { Problem } from "../common/diagnostic.js";

/** Text for a POSIX shell. Only `sh` makes one, so every value inside has been quoted. */
class Script {
  constructor(readonly text: string) {}
}

export type { Script };

/** A list becomes separate words. `false` and `undefined` vanish, for optional arguments. */
export type Part = string | number | Script | false | undefined | readonly Part[];

/** One shell word that means exactly `text`. */
export function quote(text: string): string {
  if (text.includes("\0")) throw new Problem("nul", "a NUL character cannot be passed to a command");
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** Undefined for a part with no words, which is not the same as one empty script. */
function words(part: Part, separator = " "): string | undefined {
  if (part === false || part === undefined) return undefined;
  if (part instanceof Script) return part.text;
  if (typeof part !== "object") return quote(String(part));
  let all: string | undefined;
  // Unlike a join, + copies nothing until the text is used, and most scripts of a plan never are.
  for (const each of part) {
    const text = words(each, separator);
    if (text !== undefined) all = all === undefined ? text : all + separator + text;
  }
  return all;
}

const literals = new WeakMap<TemplateStringsArray, readonly string[]>();

/**
 * Builds a script, quoting each interpolated value. Backslashes reach the shell as written, except
 * that `\${` is the shell's own `${`.
 */
export function sh(strings: TemplateStringsArray, ...parts: Part[]): Script {
  const literal = literals.get(strings) ?? strings.raw.map((text) => text.replaceAll("\\${", "${"));
  literals.set(strings, literal);
  return new Script(literal.reduce((text, each, index) => text + each + (words(parts[index]) ?? ""), ""));
}

/** One script after another. */
export function lines(...scripts: (Script | false | undefined)[]): Script {
  return new Script(words(scripts, "\n") ?? "");
}

/** Writes any bytes to standard output. `printf` is built in, so they appear in no argument list. */
export function emit(data: string | Buffer): Script {
  const bytes = Buffer.from(data);
  // What is short needs no decoder, and so starts no program.
  if (bytes.length < 65_536 && isUtf8(bytes) && !bytes.includes(0)) return sh`printf %s ${bytes.toString()}`;
  if (bytes.length < 4096)
    return sh`printf ${[...bytes].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}`;
  return sh`printf %s ${bytes.toString("base64")} | base64 -d`;
}

/** Splits a command line into words as a shell would, expanding nothing. */
export function splitWords(line: string): string[] {
  const found: string[] = [];
  let word: string | undefined;
  const piece = /(\s+|\\\n)|'([^']*)'|"((?:[^"\\]|\\[\s\S])*)"|\\([\s\S])|([^\s'"\\]+)|([\s\S])/g;
  for (const [, space, single, double, escaped, plain, stray] of line.matchAll(piece)) {
    if (stray !== undefined) throw new Problem("command-syntax", `the command has an unmatched ${stray}`);
    if (space === undefined) {
      word = (word ?? "") + (single ?? double?.replace(/\\(["\\])/g, "$1") ?? escaped ?? plain);
    } else if (word !== undefined && space !== "\\\n") {
      found.push(word);
      word = undefined;
    }
  }
  return word === undefined ? found : [...found, word];
}

/** The same script, ended with all that it has started once `seconds` are over. It appears in no argument list. */
export function withTimeLimit(script: Script, seconds: number | undefined): Script {
  if (seconds === undefined) return script;
  return sh`status=0; printf %s ${lines(sh`( set -e`, script, sh`) < /dev/null`).text} | timeout -k 5 ${seconds} /bin/sh || status=$?
    case $status in 124 | 137) echo "it did not finish within" ${seconds} s >&2 ;; esac; exit "$status"`;
}
