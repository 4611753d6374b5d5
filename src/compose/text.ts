/** One of Compose's variables. */
export interface Variable {
  readonly name: string;
  /** From an env file. It is undefined if the variable is not set. */
  value?: Text;
  secret: boolean;
  /** The translation depends on its value, so the role has the value and no variable for it. */
  pinned: boolean;
  /** The distinct ways in which it is used while it is not set, each with its default if it has one. */
  readonly forms: Map<string, Text | undefined>;
}

/** The part of a text that came from a variable. */
export interface Use {
  readonly variable: Variable;
  readonly start: number;
  readonly end: number;
  /** The default of `${NAME:-default}`, if that is what the text has. */
  readonly fallback?: Text;
  /** The text of `${NAME:+text}`. */
  readonly ifSet?: Text;
}

/** Stands for the value of a variable that the inventory must give. */
export const UNSET = "\uE000";

/**
 * A value as Compose resolves it, which remembers where its variables were. Reading `value` commits to nothing. Code that
 * decides anything by the value calls `pin`, or gives a guard that holds the variables to values with the same outcome.
 */
export class Text {
  constructor(
    readonly value: string,
    /** In order. The variables inside a variable's own value are not among them. */
    readonly uses: readonly Use[] = [],
  ) {}

  static join(parts: readonly (Text | string)[], separator = ""): Text {
    let value = "";
    const uses: Use[] = [];
    for (const [index, part] of parts.entries()) {
      if (index > 0) value += separator;
      if (typeof part !== "string") uses.push(...part.uses.map((use) => shift(use, value.length)));
      value += typeof part === "string" ? part : part.value;
    }
    return new Text(value, uses);
  }

  /** The value, for good: none of its variables will be a variable of the role. */
  pin(): string {
    for (const { variable } of this.uses) variable.pinned = true;
    return this.value.replaceAll(UNSET, "");
  }

  /** A variable whose value is cut in two is pinned. */
  slice(start: number, end = this.value.length): Text {
    const inside = (use: Use): boolean => use.start >= start && use.end <= end;
    for (const use of this.uses) if (!inside(use) && use.start < end && use.end > start) use.variable.pinned = true;
    return new Text(
      this.value.slice(start, end),
      this.uses.filter(inside).map((use) => shift(use, -start)),
    );
  }

  /** The parts between separators, of which the last takes the rest once there are `most`. */
  split(separator: string, most = Infinity): Text[] {
    const at = most > 1 ? this.value.indexOf(separator) : -1;
    if (at < 0) return [this];
    for (const use of this.uses) if (use.start <= at && use.end > at) use.variable.pinned = true;
    return [this.slice(0, at), ...this.slice(at + separator.length).split(separator, most - 1)];
  }

  /** Its plain parts and its uses, in order. */
  parts(): (string | Use)[] {
    const found: (string | Use)[] = [];
    let at = 0;
    for (const use of this.uses) {
      found.push(this.value.slice(at, use.start), use);
      at = use.end;
    }
    return [...found, this.value.slice(at)].filter((part) => part !== "");
  }
}

function shift(use: Use, by: number): Use {
  return { ...use, start: use.start + by, end: use.end + by };
}
