import { Problem } from "../../common/diagnostic.js";
import { escapeRegex } from "./regex.js";

/** A reading of a clock. */
export interface Clock {
  /** Its UTC fields are what the clock shows. */
  readonly face: Date;
  /** Minutes east of UTC, if the zone is known. */
  readonly offset?: number;
  /** The zone's short name. Loading the names takes tens of milliseconds, so it is found only if it is printed. */
  zone?(): string;
}

const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(" ");
const DAY = 86_400_000;
const SHORTHANDS: Readonly<Record<string, string>> = {
  F: "%Y-%m-%d",
  T: "%H:%M:%S",
  X: "%H:%M:%S",
  R: "%H:%M",
  D: "%m/%d/%y",
  x: "%m/%d/%y",
  c: "%a %b %e %H:%M:%S %Y",
};

/** The clock of UTC, or of this machine's zone, at a moment. */
export function clockAt(moment: Date, utc: boolean): Clock {
  const offset = utc ? 0 : -moment.getTimezoneOffset();
  const zone = (): string =>
    utc ? "GMT" : (moment.toLocaleTimeString("en-US", { timeZoneName: "short" }).split(" ").at(-1) ?? "");
  return { face: new Date(moment.getTime() + offset * 60_000), offset, zone };
}

/** Milliseconds since 1970. A clock with no zone is taken for this machine's. */
export function epochOf({ face, offset }: Clock): number {
  return offset === undefined ? new Date(face.toISOString().slice(0, -1)).getTime() : face.getTime() - offset * 60_000;
}

/** C's `strftime`, in English. */
export function strftime(format: string, clock: Clock): string {
  const { face, offset } = clock;
  const [year, weekday, hour] = [face.getUTCFullYear(), face.getUTCDay(), face.getUTCHours()];
  const dayOfYear = (date: Date): number => Math.floor((date.getTime() - Date.UTC(date.getUTCFullYear(), 0)) / DAY);
  const thursday = new Date(face.getTime() + (3 - ((weekday + 6) % 7)) * DAY);
  const two = (number: number): string => String(number).padStart(2, "0");
  const [day = "", month = ""] = [DAYS[weekday], MONTHS[face.getUTCMonth()]];
  const fields: Record<string, string | number> = {
    Y: year,
    y: two(year % 100),
    G: thursday.getUTCFullYear(),
    m: two(face.getUTCMonth() + 1),
    d: two(face.getUTCDate()),
    e: String(face.getUTCDate()).padStart(2),
    j: String(dayOfYear(face) + 1).padStart(3, "0"),
    H: two(hour),
    I: two(hour % 12 || 12),
    p: hour < 12 ? "AM" : "PM",
    M: two(face.getUTCMinutes()),
    S: two(face.getUTCSeconds()),
    f: String(face.getUTCMilliseconds() * 1000).padStart(6, "0"),
    s: Math.floor(epochOf(clock) / 1000),
    A: day,
    a: day.slice(0, 3),
    B: month,
    b: month.slice(0, 3),
    w: weekday,
    u: weekday || 7,
    U: two(Math.floor((dayOfYear(face) + 7 - weekday) / 7)),
    W: two(Math.floor((dayOfYear(face) + 7 - ((weekday + 6) % 7)) / 7)),
    V: two(Math.floor(dayOfYear(thursday) / 7) + 1),
    z:
      offset === undefined
        ? ""
        : (offset < 0 ? "-" : "+") + two(Math.floor(Math.abs(offset) / 60)) + two(Math.abs(offset) % 60),
    Z: (format.includes("%Z") && clock.zone?.()) || "",
    n: "\n",
    t: "\t",
    "%": "%",
  };
  return format.replace(/%(-?)(.)/gs, (all, bare: string, letter: string) => {
    if (SHORTHANDS[letter]) return strftime(SHORTHANDS[letter], clock);
    return bare ? String(Number(fields[letter])) : String(fields[letter] ?? all);
  });
}

const PATTERNS: Readonly<Record<string, string>> = {
  Y: "\\d{4}",
  f: "\\d{1,6}",
  z: "Z|[-+]\\d\\d:?\\d\\d",
  ...Object.fromEntries([..."ymdHIMS"].map((letter) => [letter, "\\d\\d?"])),
  ...Object.fromEntries([..."aAbBpZ"].map((letter) => [letter, "[a-z]+"])),
};

/** Python's `strptime`. */
export function strptime(text: string, format: string): Clock {
  const source = format.replace(/%(.)|\s+|./gs, (all, letter?: string) => {
    if (letter === undefined || letter === "%") return all.trim() === "" ? "\\s+" : escapeRegex(letter ?? all);
    if (PATTERNS[letter] === undefined) throw new Problem("type", `a date's format cannot have %${letter}`);
    return `(?<${letter}>${PATTERNS[letter]})`;
  });
  const found = new RegExp(`^${source}$`, "i").exec(text)?.groups;
  const { Y, y, m = "1", b = found?.B, d = "1", H = "0", I, p = "", M = "0", S = "0", f = "0", z } = found ?? {};
  const year = Y ?? (y === undefined ? 1900 : Number(y) + (Number(y) < 69 ? 2000 : 1900));
  const month = b ? MONTHS.findIndex((name) => name.toLowerCase().startsWith(b.toLowerCase())) : Number(m) - 1;
  const hour = I === undefined ? Number(H) : (Number(I) % 12) + (/pm/i.test(p) ? 12 : 0);
  const face = new Date(Date.UTC(Number(year), month, Number(d), hour, Number(M), Number(S), Number(`0.${f}`) * 1000));
  if (!found || face.getUTCMonth() !== month || face.getUTCHours() !== hour)
    throw new Problem("type", `this text is no date of the form ${format}`);
  const [, sign = "+", hours = "0", minutes = "0"] = /([-+])(\d\d):?(\d\d)/.exec(z ?? "") ?? [];
  return { face, offset: z === undefined ? undefined : Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) };
}
