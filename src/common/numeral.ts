/**
 * A number of Jinja's that a JavaScript number cannot stand for: a float with no fraction such as `3.0`, an integer
 * beyond 2^53, or an integer that was written in octal.
 */
export class Numeral {
  constructor(
    readonly value: number,
    /** The number as Python prints it. */
    readonly text: string,
    readonly isFloat: boolean,
    /** The digits of an octal number, which a file's mode uses. */
    readonly octal?: string,
  ) {}

  toString(): string {
    return this.text;
  }
}

export function float(value: number): number | Numeral {
  return Number.isInteger(value) || !Number.isFinite(value) ? new Numeral(value, floatText(value), true) : value;
}

export function integer(value: bigint): number | Numeral {
  return Number.isSafeInteger(Number(value)) ? Number(value) : new Numeral(Number(value), String(value), false);
}

export function octal(digits: string): Numeral {
  const value = Number.parseInt(digits, 8);
  return new Numeral(value, String(value), false, digits.padStart(4, "0"));
}

/** A float as Python prints it. */
export function floatText(value: number): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  if (Math.abs(value) >= 1e16 || Math.abs(value) < 1e-4) return value.toExponential().replace(/(?<=e[-+])\d$/, "0$&");
  return Number.isInteger(value) ? `${value}.0` : String(value);
}
