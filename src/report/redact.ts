import { UNKNOWN_TEXT } from "../common/value.js";
import { MASK } from "../template/secrets.js";

// A value may be a password though nothing has marked it as one, as when it comes from the controller's environment.

const PASSWORD_WORD =
  "pass(?:word|wd|phrase)|(?<!proxy_|cgi_|wsgi_|grpc_|by|com)pass(?![a-z])|pwd|[_.-]pw(?![a-z])|secret|token|credential|psk|authorization|" +
  "(?:[_.-]|api|private|preshared|access|encryption|master|signing|license)key(?![a-z])";
/** A password-like key and what follows it in INI, YAML, JSON, XML, PHP, SQL, a command line or a plain list of words. */
const KEY = new RegExp(`(?:${PASSWORD_WORD})[\\w.-]{0,80}["'\\]]{0,2}(?:\\s*(?:=>|[=:,>(])\\s*|\\s+|$)`, "gi");
/** A switch such as `PasswordAuthentication no`, or the path of a file that has the password. */
const HARMLESS = /^["']?(?:yes|no|true|false|on|off|\/(?:run|etc|var|srv|opt|home|root)\/[\w./-]+)["']?[,;]?\s*$/i;
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)[^\s"']+(?=@)/g;

function indentOf(line: string): number {
  return line.search(/\S|$/);
}

function maskValue(line: string): string {
  const key = [...line.matchAll(KEY)].find((match) => !HARMLESS.test(line.slice(match.index + match[0].length)));
  const end = key ? key.index + key[0].length : line.length;
  const value = line.slice(end);
  return /^["']{0,2}\s*$/.test(value) || value === UNKNOWN_TEXT ? line : line.slice(0, end) + MASK;
}

/** For a value that goes on below its key: whether a later line is still part of it. Undefined for any other line. */
function continuation(line: string): ((next: string) => boolean) | undefined {
  if (/-----BEGIN [A-Z ]*PRIVATE KEY/.test(line)) return (next) => !next.includes("-----END");
  const key = [...line.matchAll(KEY)].at(-1);
  if (!key) return undefined;
  const rest = line.slice(key.index + key[0].length).trim();
  // Kubernetes and Compose put `value:` on the line after `name: DB_PASSWORD`.
  if (rest === "" && /\bname"?:/.test(line)) return (next) => /^\s*"?value"?:/.test(next);
  if (/^([|>][+-]?|)$/.test(rest)) return (next) => next.trim() === "" || indentOf(next) > indentOf(line);
  const quote = /^("""|'''|["'])/.exec(rest)?.[0];
  if (quote === undefined || rest.slice(quote.length).includes(quote)) return undefined;
  let closed = false;
  return (next) => {
    const inside = !closed;
    closed ||= next.includes(quote);
    return inside;
  };
}

/** A file's lines for a diff. Passwords in URLs are masked, and in a private file so are the values of password-like keys. */
export function redactedLines(path: string, text: string, isPrivate: boolean): string[] {
  const lines = text
    .split("\n")
    .map((line) => line.replace(URL_PASSWORD, (all, start) => (all.includes(MASK) ? all : start + MASK)));
  if (!isPrivate) return lines;
  // The last field of each line is a password, or its hash.
  if (/(pgpass|htpasswd)[^/]*$/.test(path))
    return lines.map((line) => line.replace(/^((?:[^:]*:){4}|[^:]*:).+/, `$1${MASK}`));
  let continues: ReturnType<typeof continuation>;
  return lines.map((line) => {
    if (continues?.(line)) return line.replace(/^(\s*(?:"?value"?: )?)\S.*/s, `$1${MASK}`);
    continues = continuation(line);
    return maskValue(line);
  });
}
