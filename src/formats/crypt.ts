import { createHash } from "node:crypto";

const ALPHABET = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const PLAIN_ROUNDS = 5000;

function digest(...parts: Buffer[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha512")).digest();
}

/** The `$6$` hash of crypt(3), as /etc/shadow holds it. */
export function sha512Crypt(password: string, saltText: string, rounds = PLAIN_ROUNDS): string {
  const [key, salt] = [Buffer.from(password), Buffer.from(saltText)];
  const alternate = digest(key, salt, key);
  const bits = key.length === 0 ? [] : [...key.length.toString(2)].reverse();
  let sum = digest(
    key,
    salt,
    Buffer.alloc(key.length, alternate),
    ...bits.map((bit) => (bit === "1" ? alternate : key)),
  );
  const keys = Buffer.alloc(key.length, digest(...Array<Buffer>(key.length).fill(key)));
  const salts = Buffer.alloc(salt.length, digest(...Array<Buffer>(16 + sum.readUInt8(0)).fill(salt)));
  for (let round = 0; round < rounds; round++) {
    const middle = [...(round % 3 ? [salts] : []), ...(round % 7 ? [keys] : [])];
    sum = round % 2 ? digest(keys, ...middle, sum) : digest(sum, ...middle, keys);
  }
  const letters = (value: number, count: number): string =>
    Array.from({ length: count }, (_, index) => ALPHABET[(value >> (6 * index)) & 63]).join("");
  const triples = Array.from({ length: 21 }, (_, index) =>
    [0, 1, 2].reduce((value, place) => (value << 8) | sum.readUInt8(index + 21 * ((index + place) % 3)), 0),
  );
  const text = triples.map((value) => letters(value, 4)).join("") + letters(sum.readUInt8(63), 2);
  return `$6$${rounds === PLAIN_ROUNDS ? "" : `rounds=${rounds}$`}${saltText}$${text}`;
}
