import { Problem } from "../../common/diagnostic.js";
import { type Maybe, toBoolean, toText, truthy, Unknown, type Value, type ValueMap } from "../../common/value.js";
import { SALT_CHARACTERS } from "../../formats/crypt.js";
import type { Caller } from "../helpers/helper.js";
import { asNumber } from "../helpers/helper.js";
import { hashPassword, randomFrom, randomText, schemeNamed, shuffled } from "../jinja/random.js";
import { checkOptions, inlineOptions, type Lookup, type Lookups } from "./lookup.js";

const LOWER = "abcdefghijklmnopqrstuvwxyz";
const [UPPER, DIGITS, PUNCTUATION] = [LOWER.toUpperCase(), "0123456789", "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"];
/** The sets of Python's module `string`. */
const SETS = new Map(
  Object.entries({
    ascii_letters: LOWER + UPPER,
    ascii_lowercase: LOWER,
    ascii_uppercase: UPPER,
    digits: DIGITS,
    hexdigits: `${DIGITS}abcdefABCDEF`,
    octdigits: "01234567",
    punctuation: PUNCTUATION,
    printable: `${DIGITS}${LOWER}${UPPER}${PUNCTUATION} \t\n\r\v\f`,
    whitespace: " \t\n\r\v\f",
  }),
);
const NOT_YET = new Unknown(undefined, true);

function charactersOf(chars: Value): string {
  // Two commas in a row stand for a comma.
  const names = Array.isArray(chars)
    ? chars.map(toText)
    : [...(toText(chars).includes(",,") ? [","] : []), ...toText(chars).split(",")];
  return names
    .map((name) => SETS.get(name) ?? name)
    .join("")
    .replace(/["']/g, "");
}

/** The password in a file on the controller, which is made if there is none. Its salt is kept there too. */
function keptPassword(term: string, given: ValueMap, caller: Caller): Maybe<string> {
  const { rest: path, inline } = inlineOptions(term);
  checkOptions("password", password, inline);
  const {
    length = 20,
    chars = ["ascii_letters", "digits", ".,:-_"],
    encrypt = null,
    ident = null,
    seed = null,
  } = { ...given, ...inline };
  if (path === "") throw new Problem("lookup", "the lookup password needs a file's path, or /dev/null");
  const file = path === "/dev/null" ? undefined : caller.scope.controller.passwordFile(path);
  let [, secret, salt, keptIdent] =
    (file?.content !== undefined && /^(.*?)(?: salt=(\S*)(?: ident=(\S*))?)?$/s.exec(file.content.trimEnd())) || [];
  const scheme = truthy(encrypt) ? schemeNamed(encrypt) : undefined;
  if (secret === undefined || (scheme && salt === undefined)) {
    const [fresh, seeded] = [randomFrom(null, caller), randomFrom(seed, caller)];
    if (seeded instanceof Unknown || (fresh instanceof Unknown && (scheme || seed === null))) return NOT_YET;
    secret ??= randomText(charactersOf(chars), asNumber(length), seeded);
    if (!(fresh instanceof Unknown)) {
      salt = scheme && randomText(SALT_CHARACTERS, scheme.saltSize, fresh);
      keptIdent = scheme?.saltSize === 22 ? toText(ident ?? "2b") : undefined;
      file?.write(`${secret}${salt ? ` salt=${salt}` : ""}${keptIdent ? ` ident=${keptIdent}` : ""}\n`);
    }
  }
  const result = scheme ? hashPassword(scheme, secret, salt ?? "", null, keptIdent ?? ident) : secret;
  caller.scope.secrets.hide([secret, result]);
  return result;
}

const password: Lookup = {
  options: "length chars encrypt ident seed",
  run(terms, options, caller) {
    const all = terms.map((term) => keptPassword(toText(term), options, caller));
    return all.includes(NOT_YET) ? NOT_YET : all;
  },
};

const randomString: Lookup = {
  options:
    "length upper lower numbers special min_numeric min_lower min_upper min_special override_special override_all base64",
  run(_, options, caller) {
    const random = randomFrom(null, caller);
    if (random instanceof Unknown) return NOT_YET;
    const sets = [
      ["upper", "min_upper", UPPER],
      ["lower", "min_lower", LOWER],
      ["numbers", "min_numeric", DIGITS],
      ["special", "min_special", toText(options.override_special || PUNCTUATION)],
    ] as const;
    const allowed = sets.map(([name, , chars]) => (toBoolean(options[name]) === false ? "" : chars)).join("");
    const required = sets.map(([, least, chars]) => randomText(chars, asNumber(options[least] ?? 0), random)).join("");
    const rest = randomText(
      toText(options.override_all || allowed),
      asNumber(options.length ?? 8) - required.length,
      random,
    );
    const text = shuffled([...required, ...rest], random).join("");
    const result = toBoolean(options.base64) ? Buffer.from(text).toString("base64") : text;
    caller.scope.secrets.hide(result);
    return [result];
  },
};

export const passwordLookups: Lookups = { password, random_string: randomString };
