import { Problem } from "../common/diagnostic.js";
import { MAX_ENTRIES } from "../common/limits.js";
import type { Span } from "../common/source.js";

const NAME = /^(?!\.+$)([\p{L}\p{M}\w.@+-]+|[\da-f]*:[\da-f]*:[\da-f:.]+)$/iu;
const RANGE = /\[(?:(\d*):(\d+)|([a-zA-Z]):([a-zA-Z]))(?::([1-9]\d*))?\]/;

/** These mean the controller, unless the inventory lists them. */
export function isLocalName(name: string): boolean {
  return name === "localhost" || name === "127.0.0.1" || name === "::1";
}

export function checkHostName(name: string, span?: Span): void {
  if (!NAME.test(name))
    throw new Problem("inventory", `"${name}" is not a host name`, {
      span,
      hint: "a range is web[01:03], and a port is web1:2222",
    });
}

/** `web[01:03]`, `db-[a:c]` and `n[0:9:3]` name several hosts, and `:2222` gives their port. */
export function expandHosts(written: string, span: Span, most: number): { names: string[]; port?: number } {
  const [, bracketed, plain, port] =
    /^(?:\[([\da-f.]*:[\da-f.]*:[\da-f:.]+)\]|((?:[^:[]|\[[^\]]*\])+)):(\d+)$/i.exec(written) ?? [];
  let names = [bracketed ?? plain ?? written];
  for (let range = RANGE.exec(names[0] ?? ""); range; range = RANGE.exec(names[0] ?? "")) {
    const [text, from = "", to, firstLetter = "", lastLetter = "", step = "1"] = range;
    const [first, last] = to ? [Number(from), Number(to)] : [firstLetter.charCodeAt(0), lastLetter.charCodeAt(0)];
    const length = Math.floor((last - first) / Number(step)) + 1;
    if (length < 1) throw new Problem("inventory", `the range ${text} is backwards`, { span });
    if (length * names.length > most)
      throw new Problem("inventory", `the range ${text} is too long: an inventory may have ${MAX_ENTRIES} hosts`, {
        span,
      });
    const parts = Array.from({ length }, (_, index) => first + index * Number(step)).map((each) =>
      to ? String(each).padStart(from.length, "0") : String.fromCharCode(each),
    );
    names = names.flatMap((name) => parts.map((part) => name.replace(text, part)));
  }
  for (const name of names) checkHostName(name, span);
  return { names, port: port === undefined ? undefined : Number(port) };
}
