import { Problem } from "../../common/diagnostic.js";
import { plural } from "../../common/plural.js";
import type { Span } from "../../common/source.js";
import { hasUnknown, Instance, toText, truthy, UNKNOWN, Unknown, unknownFrom, type Value } from "../../common/value.js";
import { iterate, str } from "../../formats/python/values.js";
import type { Context } from "../context.js";
import { find, invoke } from "../expression.js";
import { Output, type Write } from "../output.js";
import { asFound, defined, type Found, findMember, Undefined, UndefinedName } from "../scope.js";
import { type Body, CAPTURED, type Expression, type Macro, type Statement, type Target } from "../syntax.js";
import { Callable, loopObject, Namespace } from "./objects.js";

type Of<Kind> = Extract<Statement, { kind: Kind }>;
type Jump = ReturnType<Write>;

/** Runs Jinja's statements. `write` runs the pieces inside them. */
export class Statements {
  constructor(private readonly write: Write) {}

  /** Writes a whole template. One that extends another only defines things, and the other gives the text. */
  template(body: Body, context: Context, out: Output): void {
    const { sections } = context.rendering;
    const parent = body.find((piece) => typeof piece === "object" && piece.kind === "extends");
    if (!parent) {
      this.write(body, context, out);
      return;
    }
    const statements = body.slice(body.indexOf(parent) + 1).filter((piece) => typeof piece === "object");
    this.write(body.slice(0, body.indexOf(parent)), context, out);
    this.write(
      statements.filter(({ kind }) => kind !== "section"),
      context,
      new Output(context),
    );
    for (const each of statements.filter((piece) => piece.kind === "section"))
      sections.set(each.name, [...(sections.get(each.name) ?? []), each.body]);
    this.include({ ...parent, optional: false }, context, out);
  }

  run(statement: Statement, context: Context, out: Output): Jump {
    const value = (each: Expression, at = context): Value => defined(find(each, at));
    const captured = (body: Body): Context => context.inner([[CAPTURED, this.capture(body, context.inner()) ?? ""]]);
    switch (statement.kind) {
      case "if":
        return this.branch(statement, context, out);
      case "for":
        this.loop(statement, value(statement.items), context, out, 0);
        break;
      case "set": {
        const found = find(statement.value, statement.body ? captured(statement.body) : context);
        if (statement.target !== undefined) assign(statement.target, found, context);
        break;
      }
      case "filter":
        out.push(value(statement.value, captured(statement.body)));
        break;
      case "with": {
        const inner = context.inner();
        for (const [target, each] of statement.values) assign(target, find(each, context), inner);
        return this.write(statement.body, inner, out);
      }
      case "macro":
        assign(statement.macro.name, this.macro(statement.macro, statement.span, context), context);
        break;
      case "call block":
        out.push(
          defined(invoke(statement.call, context, { caller: this.macro(statement.caller, statement.span, context) })),
        );
        break;
      case "include":
        this.include(statement, context.inner([], statement.withLocals ? {} : { outer: undefined }), out);
        break;
      case "import":
        this.import(statement, context);
        break;
      case "section":
        this.section([...(context.rendering.sections.get(statement.name) ?? []), statement.body], context, out);
        break;
      case "extends":
        throw new Problem("unsupported", "extends cannot stand inside another statement", { span: statement.span });
      default:
        return statement.kind;
    }
    return undefined;
  }

  private capture(body: Body, context: Context): Value {
    const out = new Output(context);
    this.write(body, context, out);
    return out.result();
  }

  /** What some pieces would write. The names that they set are unknown afterwards, if `leaking`. */
  private speculate(body: Body, context: Context, leaking: boolean): Value[] {
    const [inner, out] = [context.inner(), new Output(context)];
    inner.speculate((unsure) => this.write(body, unsure, out));
    for (const name of leaking ? (inner.frame?.names.keys() ?? []) : []) assign(name, UNKNOWN, context);
    return out.values;
  }

  private branch({ test, body, otherwise }: Of<"if">, context: Context, out: Output): Jump {
    const holds = defined(find(test, context));
    if (!(holds instanceof Unknown)) return this.write(truthy(holds) ? body : otherwise, context, out);
    out.push(unknownFrom([holds, this.speculate(body, context, true), this.speculate(otherwise, context, true)]));
    return undefined;
  }

  private loop(statement: Of<"for">, source: Value, context: Context, out: Output, depth: number): void {
    const { target, filter, body, otherwise, span } = statement;
    const enter = (item: Value, loop?: Value): Context => {
      const inner = context.inner(loop === undefined ? [] : [["loop", loop]]);
      context.rendering.turn(span);
      assign(target, item, inner);
      return inner;
    };
    const all = source instanceof Unknown ? [source] : iterate(source);
    const kept = all.map((item) =>
      filter && !(source instanceof Unknown) ? defined(find(filter, enter(item))) : true,
    );
    if (source instanceof Unknown || kept.some((each) => each instanceof Unknown)) {
      const turns = all
        .filter((_, index) => truthy(kept[index] ?? null))
        .map((item) => this.speculate(body, enter(item, UNKNOWN), false));
      out.push(unknownFrom([source, kept, turns, this.speculate(otherwise, context, false)]));
      return;
    }
    const items = all.filter((_, index) => truthy(kept[index] ?? null));
    const again = (inside: Value): Value => {
      if (!statement.recursive) throw new Problem("type", 'only a loop that says "recursive" can be called');
      const nested = new Output(context);
      context.rendering.nested(span, () => this.loop(statement, inside, context, nested, depth + 1));
      return nested.result();
    };
    const describe = loopObject(items, depth, again);
    for (const [index, item] of items.entries())
      if (this.write(body, enter(item, describe(index)), out) === "break") break;
    if (items.length === 0) this.write(otherwise, context.inner(), out);
  }

  private macro({ name, parameters, body }: Macro, span: Span, definition: Context): Callable {
    return new Callable("macro", `<Macro '${name}'>`, ({ args, named }, { speculative }) => {
      const names = parameters.map(([each]) => each);
      const { caller, ...rest } = named;
      const extra = Object.entries(rest).filter(([key]) => !names.includes(key));
      const context = definition.inner([], {}, speculative);
      assign("varargs", args.slice(names.length).map(defined), context);
      assign("kwargs", Object.fromEntries(extra.map(([key, each]) => [key, defined(each)])), context);
      if (caller !== undefined) assign("caller", caller, context);
      for (const [index, [each, otherwise]] of parameters.entries()) {
        const given =
          index < args.length
            ? args[index]
            : Object.hasOwn(named, each)
              ? named[each]
              : otherwise && find(otherwise, context);
        const missing = (): Problem =>
          new UndefinedName(each, `the macro ${name} is not given "${each}"`, span, undefined);
        assign(each, given === undefined ? new Undefined(missing) : given, context);
      }
      return context.rendering.nested(span, () => this.capture(body, context));
    });
  }

  /** False if the file's name is not known yet. */
  private include(
    { file, optional, span }: Pick<Of<"include">, "file" | "optional" | "span">,
    context: Context,
    out: Output,
  ): boolean {
    const written = defined(find(file, context));
    if (hasUnknown(written)) {
      out.push(unknownFrom(written));
      return false;
    }
    const names = [written].flat().map(toText);
    const found = context.scope.files.include(names, file.kind === "literal", context.rendering);
    if (found) context.rendering.nested(span, () => this.template(found, context, out));
    else if (!optional) throw new Problem("file", `cannot find the template ${names.join(" or ")}`, { span });
    return true;
  }

  private import({ file, names, withLocals, span }: Of<"import">, context: Context): void {
    const [inner, out] = [context.inner([], withLocals ? {} : { outer: undefined }), new Output(context)];
    const known = this.include({ file, optional: false, span }, inner, out);
    const attribute = (name: string): Value | undefined => {
      const found = inner.frame?.names.get(name);
      return found instanceof Undefined ? undefined : found;
    };
    const module = known ? new Instance("template", str(out.text()), attribute) : UNKNOWN;
    if (typeof names === "string") assign(names, module, context);
    else
      for (const [name, alias] of names)
        assign(
          alias,
          findMember(module, name, () => span),
          context,
        );
  }

  /** Writes the first of the bodies. `super()` gives the next one's text. */
  private section([body = [], ...replaced]: readonly Body[], context: Context, out: Output): void {
    const parent = new Callable("function", "super", () => {
      const nested = new Output(context);
      this.section(replaced, context, nested);
      return nested.result();
    });
    this.write(body, context.inner([["super", parent]]), out);
  }
}

function assign(target: Target, found: Found, context: Context): void {
  if (typeof target === "string") {
    context.frame?.names.set(target, asFound(found));
  } else if ("namespace" in target) {
    const owner = defined(find(target.namespace, context));
    if (owner instanceof Namespace) owner.attributes.set(target.attribute, context.speculative ? UNKNOWN : found);
    else if (!(owner instanceof Unknown))
      throw new Problem("type", "set can change only an attribute of a namespace()", {
        hint: "change a map with .update()",
      });
  } else {
    const value = defined(found);
    const parts = value instanceof Unknown ? target.map(() => unknownFrom(value)) : iterate(value);
    if (parts.length !== target.length)
      throw new Problem(
        "type",
        `${plural(parts.length, "value")} cannot be unpacked into ${plural(target.length, "name")}`,
      );
    for (const [index, each] of target.entries()) assign(each, parts[index] ?? null, context);
  }
}
