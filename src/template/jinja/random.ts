import { Problem } from "../../common/diagnostic.js";
import { type Maybe, toText, truthy, Unknown, type Value } from "../../common/value.js";
import { bcrypt, md5Crypt, SALT_CHARACTERS, shaCrypt } from "../../formats/crypt.js";
import { SeededRandom } from "../../formats/python/random.js";
import { bigIntOf, iterate, str } from "../../formats/python/values.js";
import type { Caller, Helpers } from "../helpers/helper.js";
import { asNumber, choose, limited, scoped } from "../helpers/helper.js";

/** With no seed the numbers differ at each run, and so a plan cannot know them. */
export function randomFrom(seed: Value, caller: Caller): Maybe<SeededRandom> {
  const start = seed === null ? caller.randomSeed() : (bigIntOf(seed) ?? str(seed));
  return start instanceof Unknown ? start : new SeededRandom(start);
}

export function pick<T>(items: readonly T[], random: SeededRandom): T {
  if (items.length === 0) throw new Problem("type", "there is nothing to choose from");
  return items[random.below(items.length)] as T;
}

export function randomText(characters: string, length: number, random: SeededRandom): string {
  return Array.from({ length: limited(length) }, () => pick([...characters], random)).join("");
}

export function shuffled<T>(items: readonly T[], random: SeededRandom): T[] {
  const result = [...items];
  for (let at = result.length - 1; at > 0; at--) {
    const other = random.below(at + 1);
    [result[at], result[other]] = [result[other] as T, result[at] as T];
  }
  return result;
}

interface Scheme {
  readonly saltSize: number;
  readonly salts: RegExp;
  /** The usual number of rounds, the least and the most. */
  readonly rounds: readonly [number, number, number];
  hash(password: string, salt: string, rounds: number, ident: string): string;
}

const sha = (bits: 256 | 512, usual: number): Scheme => ({
  saltSize: 16,
  salts: /^[./\dA-Za-z]{0,16}$/,
  rounds: [usual, 1000, 10_000_000],
  hash: (password, salt, rounds) => shaCrypt(bits, password, salt, rounds),
});
const MD5: Scheme = { saltSize: 8, salts: /^[./\dA-Za-z]{0,8}$/, rounds: [1000, 0, Infinity], hash: md5Crypt };
const BCRYPT: Scheme = { saltSize: 22, salts: /^[./\dA-Za-z]{22}$/, rounds: [12, 4, 16], hash: bcrypt };
const [SHA256, SHA512] = [sha(256, 535_000), sha(512, 656_000)];

export function schemeNamed(name: Value): Scheme {
  const all = {
    md5: MD5,
    md5_crypt: MD5,
    sha256: SHA256,
    sha256_crypt: SHA256,
    sha512: SHA512,
    sha512_crypt: SHA512,
    bcrypt: BCRYPT,
    blowfish: BCRYPT,
  };
  return choose(name, all, "kind of password hash");
}

/** A hash takes up to a second by design, and a task is planned many times. */
const hashes = new Map<string, string>();

export function hashPassword(
  scheme: Scheme,
  password: string,
  salt: string,
  rounds: Value = null,
  ident: Value = null,
): string {
  const [usual, least, most] = scheme.rounds;
  const [count, variant] = [asNumber(rounds ?? usual), toText(ident ?? "2b")];
  if (!scheme.salts.test(salt))
    throw new Problem(
      "helper-arguments",
      `the salt must be ${scheme === BCRYPT ? "" : "up to "}${scheme.saltSize} letters, digits, dots and slashes`,
    );
  if (count < least || count > most) throw new Problem("helper-arguments", `rounds must be from ${least} to ${most}`);
  if (!/^2[aby]$/.test(variant)) throw new Problem("helper-arguments", "ident must be 2a, 2b or 2y");
  const key = JSON.stringify([scheme.rounds, password, salt, count, variant]);
  if (!hashes.has(key)) hashes.set(key, scheme.hash(password, salt, count, variant));
  return hashes.get(key) as string;
}

export const randomFilters: Helpers = {
  random: scoped("end start? step? seed?", ([end = null, start = null, step = null, seed = null], caller) => {
    const random = randomFrom(seed, caller);
    if (random instanceof Unknown) return random;
    if (bigIntOf(end) === undefined) return pick(iterate(end), random);
    const [from, by] = [asNumber(start ?? 0), asNumber(step ?? 1) || 1];
    const count = Math.ceil((asNumber(end) - from) / by);
    if (count < 1) throw new Problem("type", "there is nothing to choose from");
    return from + by * random.below(count);
  }),
  shuffle: scoped("items seed?", ([items = null, seed = null], caller) => {
    const random = randomFrom(truthy(seed) ? seed : null, caller);
    return random instanceof Unknown ? random : shuffled(iterate(items), random);
  }),
  random_mac: scoped("text seed?", ([prefix = "", seed = null], caller) => {
    const random = randomFrom(seed, caller);
    if (random instanceof Unknown) return random;
    const start = toText(prefix).toLowerCase().replace(/:$/, "");
    if (!/^[\da-f]{2}(:[\da-f]{2}){0,4}$/.test(start))
      throw new Problem("type", "expected the start of a MAC address, such as 52:54:00");
    const digits = (2 ** 36 + random.below(2 ** 40 - 2 ** 36)).toString(16);
    return (start + digits.replace(/../g, ":$&")).slice(0, 17);
  }),
  password_hash: scoped(
    "text hashtype? salt? salt_size? rounds? ident?",
    ([password = "", type = "sha512", salt = null, size = null, rounds, ident], caller) => {
      const scheme = schemeNamed(type);
      if (truthy(salt)) return hashPassword(scheme, toText(password), toText(salt), rounds, ident);
      const random = randomFrom(null, caller);
      if (random instanceof Unknown) return new Unknown(undefined, caller.scope.secrets.foundIn(password));
      return hashPassword(
        scheme,
        toText(password),
        randomText(SALT_CHARACTERS, asNumber(size ?? scheme.saltSize), random),
        rounds,
        ident,
      );
    },
  ),
};
