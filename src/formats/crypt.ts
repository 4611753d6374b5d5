import { createHash } from "node:crypto";
import { libraries } from "../common/libraries.js";

// The password hashes of crypt(3), as /etc/shadow and htpasswd files hold them.

export const SALT_CHARACTERS = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const PLAIN_ROUNDS = 5000;

type Digest = (...parts: Buffer[]) => Buffer;

function digestOf(algorithm: string): Digest {
  return (...parts) => parts.reduce((hash, part) => hash.update(part), createHash(algorithm)).digest();
}

function bitsOf({ length }: Buffer): boolean[] {
  return length === 0 ? [] : [...length.toString(2)].reverse().map((bit) => bit === "1");
}

function stretch(digest: Digest, start: Buffer, key: Buffer, salt: Buffer, rounds: number): Buffer {
  let sum = start;
  for (let round = 0; round < rounds; round++) {
    const middle = [...(round % 3 ? [salt] : []), ...(round % 7 ? [key] : [])];
    sum = round % 2 ? digest(key, ...middle, sum) : digest(sum, ...middle, key);
  }
  return sum;
}

/** Each group of up to three bytes, named by their places in `sum`, becomes one letter more than it has bytes. */
function encode(sum: Buffer, groups: readonly (readonly number[])[]): string {
  return groups
    .flatMap((places) => {
      const value = places.reduce((bits, place) => (bits << 8) | sum.readUInt8(place), 0);
      return Array.from({ length: places.length + 1 }, (_, index) => SALT_CHARACTERS[(value >> (6 * index)) & 63]);
    })
    .join("");
}

/** The `$5$` and `$6$` hashes. */
export function shaCrypt(bits: 256 | 512, password: string, saltText: string, rounds = PLAIN_ROUNDS): string {
  const digest = digestOf(`sha${bits}`);
  const [key, salt] = [Buffer.from(password), Buffer.from(saltText)];
  const alternate = digest(key, salt, key);
  const start = digest(
    key,
    salt,
    Buffer.alloc(key.length, alternate),
    ...bitsOf(key).map((bit) => (bit ? alternate : key)),
  );
  const keys = Buffer.alloc(key.length, digest(...Array<Buffer>(key.length).fill(key)));
  const salts = Buffer.alloc(salt.length, digest(...Array<Buffer>(16 + start.readUInt8(0)).fill(salt)));
  const [third, turn, rest] = bits === 512 ? [21, 1, [63]] : [10, 2, [31, 30]];
  const triples = Array.from({ length: third }, (_, index) =>
    [0, 1, 2].map((place) => index + third * ((index * turn + place) % 3)),
  );
  const text = encode(stretch(digest, start, keys, salts, rounds), [...triples, rest]);
  return `$${bits === 512 ? 6 : 5}$${rounds === PLAIN_ROUNDS ? "" : `rounds=${rounds}$`}${saltText}$${text}`;
}

/** The `$1$` hash. */
export function md5Crypt(password: string, saltText: string): string {
  const digest = digestOf("md5");
  const [key, salt] = [Buffer.from(password), Buffer.from(saltText)];
  const marks = bitsOf(key).map((bit) => (bit ? Buffer.alloc(1) : key.subarray(0, 1)));
  const start = digest(key, Buffer.from("$1$"), salt, Buffer.alloc(key.length, digest(key, salt, key)), ...marks);
  const triples = [0, 1, 2, 3, 4].map((index) => [index, index + 6, index === 4 ? 5 : index + 12]);
  return `$1$${saltText}$${encode(stretch(digest, start, key, salt, 1000), [...triples, [11]])}`;
}

/** The `$2b$` hash, or that of another `ident`. */
export function bcrypt(password: string, salt: string, cost: number, ident: string): string {
  return libraries.bcrypt().hashSync(password, `$${ident}$${String(cost).padStart(2, "0")}$${salt}`);
}
