import { position, type Span } from "./source.js";

/** Something to tell the user, from a YAML typo to a service that would not stay up. */
export interface Diagnostic {
  readonly severity: "error" | "warning";
  readonly code: string;
  readonly message: string;
  readonly span?: Span;
  /** For a fault that a schema finds: the keyword of JSON Schema that does not hold. */
  readonly keyword?: string;
  /** What to do about it. */
  readonly hint?: string;
  /** A program's own words, such as its standard error or a unit's journal. */
  readonly output?: string;
}

export type Details = Pick<Diagnostic, "span" | "hint" | "output">;

/** A failure that is ours to explain. Any other exception is a bug. */
export class Problem extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly details: Details = {},
  ) {
    super(message);
  }

  /** Stands for an exception that nothing foresaw. */
  static internal(error: unknown): Problem {
    return new Problem("internal", error instanceof Error ? error.message : String(error), {
      output: process.env.TSDEPLOY_DEBUG && error instanceof Error ? error.stack : undefined,
      hint: "this may be a bug in tsdeploy; TSDEPLOY_DEBUG=1 shows where it arose",
    });
  }

  /** Fills in the details that the thrower could not know. */
  with(defaults: Details): Problem {
    const { span = defaults.span, hint = defaults.hint, output = defaults.output } = this.details;
    return new Problem(this.code, this.message, { span, hint, output });
  }

  get diagnostics(): Diagnostic[] {
    return [{ severity: "error", code: this.code, message: this.message, ...this.details }];
  }
}

/** Several failures that were found together. */
export class Problems extends Problem {
  constructor(private readonly all: readonly Diagnostic[]) {
    super(all[0]?.code ?? "invalid", all.map((each) => each.message).join("; "));
  }

  override with(defaults: Details): Problem {
    return new Problems(this.all.map((each) => ({ ...each, span: each.span ?? defaults.span })));
  }

  override get diagnostics(): Diagnostic[] {
    return [...this.all];
  }
}

/** Collects diagnostics, so that one run shows them all. The same one from many hosts is kept once. */
export class Diagnostics {
  private readonly found = new Map<string, Diagnostic>();

  add(...diagnostics: Diagnostic[]): void {
    for (const each of diagnostics) {
      // A plugin that we cannot run is one fault, however many places use it.
      const at = each.code === "python-plugin" ? undefined : each.span;
      const key = [at?.source.path, at?.start, each.message].join("\0");
      if (!this.found.has(key)) this.found.set(key, each);
    }
  }

  error(code: string, message: string, details: Details = {}): void {
    this.add({ severity: "error", code, message, ...details });
  }

  warn(code: string, message: string, details: Details = {}): void {
    this.add({ severity: "warning", code, message, ...details });
  }

  /** Runs `work`; a Problem that it throws is recorded, and the result is then undefined. */
  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      this.add(...error.diagnostics);
      return undefined;
    }
  }

  get all(): Diagnostic[] {
    return [...this.found.values()];
  }

  get failed(): boolean {
    return this.all.some((each) => each.severity === "error");
  }
}

/** `path:line`, for mentioning a second place inside a message. */
export function place(span: Span): string {
  return `${span.source.path}:${position(span).line}`;
}
