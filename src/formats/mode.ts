const SHIFTS: Record<string, number> = { u: 6, g: 3, o: 0 };
const SPECIAL: Record<string, number> = { u: 0o4000, g: 0o2000, o: 0o1000 };

/** What `chmod MODE` makes of `current`, for an octal or a symbolic mode. */
export function applyMode(mode: string, current: number, directory: boolean): number {
  if (/^(0o)?[0-7]+$/.test(mode)) return Number.parseInt(mode.replace("o", ""), 8);
  let bits = current;
  for (const clause of mode.split(",")) {
    const named = /^[ugoa]*/.exec(clause)?.[0] ?? "";
    for (const [, operator, letters = ""] of clause.matchAll(/([-+=])([ugo]|[rwxXst]*)/g)) {
      const runnable = letters.includes("x") || (letters.includes("X") && (directory || (bits & 0o111) !== 0));
      const own = (letters.includes("r") ? 4 : 0) | (letters.includes("w") ? 2 : 0) | (runnable ? 1 : 0);
      const rwx = Object.hasOwn(SHIFTS, letters) ? (bits >> (SHIFTS[letters] ?? 0)) & 7 : own;
      for (const who of named === "" || named.includes("a") ? "ugo" : named) {
        const [shift, special] = [SHIFTS[who] ?? 0, SPECIAL[who] ?? 0];
        const given = (rwx << shift) | (letters.includes(who === "o" ? "t" : "s") ? special : 0);
        if (operator === "=") bits &= ~((7 << shift) | special);
        bits = operator === "-" ? bits & ~given : bits | given;
      }
    }
  }
  return bits;
}

export function formatMode(bits: number): string {
  return bits.toString(8).padStart(4, "0");
}
