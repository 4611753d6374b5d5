import { someLeaf, Unknown, type Value } from "./value.js";

export const MASK = "********";

/** Anything shorter can turn up in a file by chance. */
const DISTINCTIVE = 12;

/** The secrets that a run has met, so that text on its way out can be masked. */
export class Secrets {
  private readonly known = new Set<string>();
  private pattern: RegExp | undefined;

  /** Marks every string in the value. */
  add(value: Value): void {
    someLeaf(value, (leaf) => {
      if (typeof leaf !== "string" && typeof leaf !== "number") return false;
      const text = String(leaf);
      if (this.known.has(text)) return false;
      // A diff or a journal shows a secret a line at a time, and JSON shows it escaped.
      for (const form of [text, ...text.split("\n"), JSON.stringify(text).slice(1, -1)]) {
        if (form.trim() !== "") this.known.add(form);
      }
      this.pattern = undefined;
      return false;
    });
  }

  foundIn(value: Value): boolean {
    return someLeaf(value, (leaf) =>
      leaf instanceof Unknown
        ? leaf.secret || this.foundIn(leaf.preview)
        : typeof leaf === "string" && this.mask(leaf) !== leaf,
    );
  }

  /** Like `foundIn`, but sure enough to decide a file's mode. */
  surelyIn(content: string | Unknown): boolean {
    if (content instanceof Unknown) return content.secret || this.surelyIn(content.preview);
    return [...this.known].some((secret) => secret.length >= DISTINCTIVE && content.includes(secret));
  }

  /** Those that occur in any of the texts. */
  within(texts: readonly string[]): string[] {
    return [...this.known].filter((secret) => texts.some((text) => text.includes(secret))).sort();
  }

  readonly mask = (text: string): string => {
    if (this.known.size === 0) return text;
    this.pattern ??= new RegExp(
      [...this.known]
        .sort((a, b) => b.length - a.length)
        .map((secret) => secret.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"))
        .join("|"),
      "g",
    );
    return text.replace(this.pattern, MASK);
  };
}
