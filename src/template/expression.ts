import { Problem } from "../common/diagnostic.js";
import { mapValues } from "../common/maps.js";
import type { Span } from "../common/source.js";
import {
  isMap,
  keysOf,
  member,
  OMIT,
  toText,
  truthy,
  UNKNOWN,
  Unknown,
  unknownFrom,
  type Value,
} from "../common/value.js";
import { iterate, pairsOf } from "../formats/python/values.js";
import type { Context } from "./context.js";
import { asMap } from "./helpers/helper.js";
import { callFunction, callMethod } from "./jinja/functions.js";
import { defined, type Found, findMember, findVariable, Undefined, UndefinedName } from "./scope.js";
import type { Arguments, Expression, Invocation, Path } from "./syntax.js";

/** The value of an expression of either language, or why it has none. */
export function find(node: Expression, context: Context): Found {
  const value = (each: Expression, at = context): Value => defined(find(each, at));
  switch (node.kind) {
    case "literal":
      return node.value;
    case "embedded":
      return context.rendering.embedded(node.text, node.span);
    case "path":
      return findPath(node, context);
    case "name":
      return settled(findLocal(node.name, context) ?? findGlobal(node.name, node.span, context), context);
    case "member": {
      const key = value(node.key);
      const owner = find(node.owner, context);
      if (key instanceof Unknown) return unknownFrom([key, owner instanceof Undefined ? null : owner]);
      return settled({ found: findMember(owner, toText(key), () => node.span) }, context);
    }
    case "call": {
      const given = findArguments(node, context);
      return given instanceof Unknown ? given : context.call({ ...given, name: node.name, span: node.span }, node.via);
    }
    case "invoke":
      return invoke(node, context);
    case "spread":
      return value(node.items);
    case "choice": {
      const choice = value(node.test);
      if (!(choice instanceof Unknown)) return find(truthy(choice) ? node.yes : node.no, context);
      // A condition of a Handlebars project may generate a password, and so must wait for its side to be taken.
      const sides = context.jinja ? [node.yes, node.no] : [];
      return unknownFrom(sides.map((side) => context.speculate((unsure) => value(side, unsure)) ?? null));
    }
    default: {
      const deciding = node.kind === "or";
      const left = value(node.left);
      if (!(left instanceof Unknown)) return truthy(left) === deciding ? left : find(node.right, context);
      const right = context.speculate((unsure) => value(node.right, unsure));
      // In a condition only the truth counts. Elsewhere the left operand may yet be the result.
      return right === deciding && context.rendering.isCondition ? right : unknownFrom([left, right ?? null]);
    }
  }
}

export interface Given {
  readonly args: Found[];
  readonly named: Record<string, Found>;
}

/** Unknown if a `*list` or a `**map` among them is. */
export function findArguments({ args, named }: Arguments, context: Context): Given | Unknown {
  const given: Given = { args: [], named: {} };
  for (const each of args) {
    const found = find(each, context);
    if (each.kind !== "spread") given.args.push(found);
    else if (found instanceof Unknown) return found;
    else for (const item of iterate(defined(found))) given.args.push(item);
  }
  for (const [key, each] of named) {
    const found = find(each, context);
    if (key !== "**") given.named[key] = found;
    else if (found instanceof Unknown) return found;
    else for (const [name, item] of pairsOf(asMap(defined(found)))) given.named[String(name)] = item;
  }
  return given;
}

/** `extra` are more arguments by name. */
export function invoke({ callee, span, ...written }: Invocation, context: Context, extra: Given["named"] = {}): Found {
  const owner = callee.kind === "member" ? find(callee.owner, context) : undefined;
  const given = findArguments(written, context);
  if (given instanceof Unknown) return given;
  const call = { args: given.args, named: { ...given.named, ...extra }, span };
  if (callee.kind === "member" && owner !== undefined)
    return callMethod(owner, { ...call, name: toText(defined(find(callee.key, context))) }, context);
  if (callee.kind !== "name") return callFunction(find(callee, context), { ...call, name: "this" }, context);
  return callFunction(findLocal(callee.name, context)?.found, { ...call, name: callee.name }, context);
}

/** A wrapper, since what is found may be null. */
interface Hit {
  readonly found: Found;
}

function settled({ found }: Hit, { rendering }: Context): Found {
  return rendering.unsure.has(found) ? UNKNOWN : found;
}

function findLocal(name: string, context: Context): Hit | undefined {
  for (let frame = context.frame; frame; frame = frame.outer) {
    const found = frame.names.has(name) ? frame.names.get(name) : member(frame.self ?? null, name);
    if (found !== undefined) return { found };
  }
  return undefined;
}

function findGlobal(name: string, span: Span, context: Context): Hit {
  const { scope, frame, jinja, rendering } = context;
  if (rendering.copies?.has(name)) return { found: rendering.copies.get(name) ?? null };
  const locals = (): string[] => [...(frame?.names.keys() ?? []), ...keysOf(frame?.self ?? null)];
  const found = jinja ? findLeniently(name, span, context, locals) : findVariable(scope, name, () => span, locals);
  if (!rendering.copies || found instanceof Undefined) return { found: found === OMIT && !jinja ? null : found };
  rendering.copies.set(name, copyOf(found));
  return { found: rendering.copies.get(name) ?? null };
}

/** In Ansible, a map whose one entry is undefined, or uses the map itself, still has its other entries. */
function findLeniently(name: string, span: Span, { scope }: Context, locals: () => string[]): Found {
  try {
    const found = findVariable(scope, name, () => span, locals);
    return (found instanceof Undefined && scope.partial?.(name)) || found;
  } catch (error) {
    const partial = error instanceof Problem && error.code === "cycle" ? scope.partial?.(name) : undefined;
    if (!partial) throw error;
    return partial;
  }
}

function copyOf(value: Value): Value {
  return Array.isArray(value) ? value.map(copyOf) : isMap(value) ? mapValues(value, copyOf) : value;
}

function findPath(node: Path, context: Context): Found {
  const follow = (start: Found, parts: readonly string[]): Found =>
    parts.reduce<Found>((owner, key) => findMember(owner, key, () => node.span), start);
  let { frame } = context;
  for (let up = 0; up < node.depth; up++) frame = frame?.outer;
  const fromRoot = node.data && node.parts[0] === "root";
  if (fromRoot) frame = undefined;
  else if (node.data) return follow(frame?.data ?? {}, node.parts);
  if (node.relative && frame) return follow(frame.self ?? null, node.parts);

  const [name, ...rest] = node.parts.slice(fromRoot ? 1 : 0);
  if (name === undefined)
    throw new UndefinedName("this", '"this" has no value outside #each and #with', node.span, undefined);
  const start = context.inner([], { outer: undefined, ...frame });
  const local = findLocal(name, start);
  if (local) return follow(local.found, rest);
  const { found } = findGlobal(name, node.span, start);
  return follow(found instanceof Undefined && isMap(frame?.self) ? new Undefined(found.problem, true) : found, rest);
}
