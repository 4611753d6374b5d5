import { createHash } from "node:crypto";

const SIZE = 624;

/** Python's `random.Random(seed)`, a Mersenne Twister. The same seed gives the numbers that Ansible gets. */
export class SeededRandom {
  private readonly state = new Uint32Array(SIZE);
  private index = 0;

  constructor(seed: string | bigint) {
    const bytes =
      typeof seed === "string"
        ? Buffer.concat([Buffer.from(seed), createHash("sha512").update(seed).digest()])
        : undefined;
    let number = bytes ? BigInt(`0x${bytes.toString("hex")}`) : BigInt(String(seed).replace("-", ""));
    const key: number[] = [];
    do {
      key.push(Number(number & 0xffffffffn));
      number >>= 32n;
    } while (number > 0n);

    const { state } = this;
    const spread = (at: number, factor: number): number =>
      Math.imul(this.word(at - 1) ^ (this.word(at - 1) >>> 30), factor);
    state[0] = 19650218;
    for (let at = 1; at < SIZE; at++) state[at] = spread(at, 1812433253) + at;
    const keyed = Math.max(SIZE, key.length);
    for (let turn = 0; turn < keyed + SIZE - 1; turn++) {
      const [at, place] = [1 + (turn % (SIZE - 1)), turn % key.length];
      state[at] =
        turn < keyed
          ? (this.word(at) ^ spread(at, 1664525)) + (key[place] ?? 0) + place
          : (this.word(at) ^ spread(at, 1566083941)) - at;
      if (at === SIZE - 1) state[0] = this.word(at);
    }
    state[0] = 0x80000000;
  }

  /** A number from 0 up to, and without, `limit`. */
  below(limit: number): number {
    const bits = limit.toString(2).length;
    for (;;) {
      const low = this.next() >>> Math.max(32 - bits, 0);
      const drawn = bits > 32 ? low + (this.next() >>> (64 - bits)) * 2 ** 32 : low;
      if (drawn < limit) return drawn;
    }
  }

  private word(at: number): number {
    return this.state[at % SIZE] ?? 0;
  }

  private next(): number {
    const at = this.index++ % SIZE;
    const joined = (this.word(at) & 0x80000000) | (this.word(at + 1) & 0x7fffffff);
    this.state[at] = this.word(at + 397) ^ (joined >>> 1) ^ (joined & 1 ? 0x9908b0df : 0);
    let word = this.word(at);
    word ^= word >>> 11;
    word ^= (word << 7) & 0x9d2c5680;
    word ^= (word << 15) & 0xefc60000;
    return (word ^ (word >>> 18)) >>> 0;
  }
}
