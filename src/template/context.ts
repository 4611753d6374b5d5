import { Problem } from "../common/diagnostic.js";
import { MAX_DEPTH, MAX_VALUES } from "../common/limits.js";
import { isJinja, type Span } from "../common/source.js";
import { type Maybe, UNKNOWN, type Value, type ValueMap } from "../common/value.js";
import { callHelper, type HelperCall, located } from "./helpers/call.js";
import type { Caller } from "./helpers/helper.js";
import { helperNamed, testNamed } from "./helpers/index.js";
import { jinjaHelper } from "./jinja/names.js";
import { asFound, type Found, type Rendered, type Scope } from "./scope.js";
import type { Body } from "./syntax.js";

/** The names that a block or a macro adds to those in scope. */
export interface Frame {
  readonly names: Map<string, Found>;
  /** Handlebars' `this`, and its `@` values. */
  readonly self?: Value;
  readonly data?: ValueMap;
  readonly outer?: Frame;
}

/** What lasts for one evaluation of a template, through its includes and macros. */
export class Rendering {
  /** The variables that it has read, if it may change lists and maps. They are its own copies. */
  readonly copies: Map<string, Found> | undefined;
  /** The lists and maps that it has changed in a way that is not known yet. */
  readonly unsure = new Set<unknown>();
  /** Each `{% block %}` by name, the one that wins first. */
  readonly sections = new Map<string, Body[]>();
  /** Only the truth of its value matters. */
  readonly isCondition: boolean;
  private turns = 0;
  private depth = 0;
  private draws = 0;

  constructor(
    readonly span: Span,
    readonly settings: Rendered["settings"],
    { mutates, isCondition }: { mutates: boolean; isCondition: boolean },
    /** Evaluates a string that has tags in it. */
    readonly embedded: (text: string, span: Span) => Value,
  ) {
    this.copies = mutates ? new Map() : undefined;
    this.isCondition = isCondition;
  }

  turn(span: Span): void {
    if (++this.turns > MAX_VALUES)
      throw new Problem("limit", `${isJinja(span) ? "loops" : "#each"} may take a million turns in one template`, {
        span,
      });
  }

  /** Runs a macro or an included template. */
  nested<T>(span: Span, work: () => T): T {
    if (this.depth >= MAX_DEPTH)
      throw new Problem("limit", `macros and includes go more than ${MAX_DEPTH} deep`, { span });
    this.turn(span);
    this.depth++;
    try {
      return work();
    } finally {
      this.depth--;
    }
  }

  /** Names the next random draw, in a way that is the same each time the template is evaluated. */
  nextDraw(): string {
    return `${this.span.source.path}:${this.span.start}:${this.draws++}`;
  }
}

/** These are mistakes in a template whichever branch is taken. */
const ALWAYS_WRONG = ["unknown-helper", "unknown-test", "python-plugin", "template-syntax"];

/** Where a part of a template is evaluated. */
export class Context implements Caller {
  readonly jinja: boolean;

  constructor(
    readonly scope: Scope,
    readonly rendering: Rendering,
    readonly frame?: Frame,
    readonly speculative = false,
  ) {
    this.jinja = isJinja(rendering.span);
  }

  /** The same with a frame of its own. */
  inner(
    names: Iterable<readonly [string, Found]> = [],
    more: Partial<Frame> = {},
    speculative = this.speculative,
  ): Context {
    return new Context(this.scope, this.rendering, { names: new Map(names), outer: this.frame, ...more }, speculative);
  }

  /**
   * Evaluates what may turn out not to be evaluated, so that its questions reach the host with the rest.
   * An unknown value may guard it, so an error there is not yet an error.
   */
  speculate<T>(work: (context: Context) => T): T | undefined {
    try {
      return work(new Context(this.scope, this.rendering, this.frame, true));
    } catch (error) {
      if (!(error instanceof Problem) || (this.jinja && ALWAYS_WRONG.includes(error.code))) throw error;
      return undefined;
    }
  }

  /** Runs a helper or an operator, or with `via` a filter or a test. */
  call(call: HelperCall, via?: "filter" | "test"): Found {
    const { name, span } = call;
    const helper = located(span, () =>
      this.jinja
        ? jinjaHelper(via ?? "operator", name, this.scope)
        : via === "test"
          ? testNamed(name)
          : helperNamed(name),
    );
    return callHelper(helper, { ...call, args: call.args.map(asFound) }, this);
  }

  apply(via: "filter" | "test", name: string, args: readonly Found[], named: ValueMap = {}): Found {
    return this.call({ name, args, named }, via);
  }

  randomSeed(): Maybe<string> {
    return this.speculative ? UNKNOWN : this.scope.controller.randomSeed(this.rendering.nextDraw());
  }
}
