import { type Diagnostics, Problem } from "../common/diagnostic.js";
import { isMap } from "../common/value.js";
import type { YamlNode } from "../project/yaml.js";
import type { Variables } from "./variables.js";

export type Setting = string | boolean | readonly string[] | Readonly<Record<string, string>> | undefined;
export type Section = Record<string, Setting>;

export interface RoleFile {
  readonly path: string;
  readonly content: string | Buffer;
  /** Only its owner may read it. */
  readonly secret?: boolean;
  /** The file whose mode it takes. */
  readonly like?: string;
}

/** The role as it is being written. */
export class Draft {
  readonly tasks: Record<string, unknown>[] = [];
  readonly checks: Record<string, unknown>[] = [];
  readonly files: RoleFile[] = [];
  /** The `[Pod]` section, with `--pod`. */
  readonly pod: Section | undefined;
  /** The networks, volumes and secrets that have their task already. */
  readonly made = new Set<string>();

  constructor(
    readonly role: string,
    readonly compose: YamlNode,
    /** The folder of the Compose file. */
    readonly folder: string,
    readonly variables: Variables,
    readonly diagnostics: Diagnostics,
    pod: boolean,
  ) {
    this.pod = pod ? { PodName: role } : undefined;
  }

  /** Where the role's files go on the host. */
  get home(): string {
    return `/opt/${this.role}`;
  }

  /** The name of one of its units, without the type. */
  unit(name: string): string {
    return `${this.role}-${name}`.replace(/[^\w.-]/g, "-");
  }

  /** A value that the role will escape for us, as it does the words of a list and the values of a map. */
  data(node: YamlNode): string {
    return this.variables.convert(scalar(node), node.span);
  }

  /** A value that goes into a unit as it stands, where `%` and `$` are syntax. */
  plain(node: YamlNode, text = scalar(node)): string {
    return this.variables.convert(text, node.span, (part) => part.replace(/[%$]/g, "$&$&"));
  }

  leaveOut(node: YamlNode, what: string, hint?: string): void {
    this.diagnostics.warn("not-translated", `${what} is not translated`, { span: node.keySpan, hint });
  }

  /** Lists each key of a map that is not among `known`. `x-` keys are the author's own, and mean nothing to Compose. */
  leaveOutOthers(node: YamlNode | undefined, known: readonly string[], where: string): void {
    for (const [key, each] of isMap(node?.value) ? node.entries : []) {
      if (!known.includes(key) && !key.startsWith("x-")) this.leaveOut(each, `${where}${key}`);
    }
  }

  /** Compose writes pairs as a map, or as a list of `key=value`. A key with no value gives undefined. */
  pairs(node: YamlNode | undefined): [string, string | undefined, YamlNode][] {
    if (isMap(node?.value))
      return [...node.entries].map(([key, each]) => [key, each.value === null ? undefined : scalar(each), each]);
    return (node?.items() ?? []).map((each) => {
      const [, key = "", value] = /^([^=]*)(?:=(.*))?$/s.exec(scalar(each)) ?? [];
      return [key, value, each];
    });
  }

  map(node: YamlNode | undefined): Record<string, string> | undefined {
    const pairs = this.pairs(node).map(([key, value = "", at]) => [key, this.variables.convert(value, at.span)]);
    return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
  }

  addQuadlet(name: string, file: string, sections: Record<string, Section>): void {
    const kept = Object.entries(sections).filter(
      ([section, settings]) =>
        section === Object.keys(sections).find((each) => each !== "Unit") ||
        Object.values(settings).some((each) => each !== undefined),
    );
    this.tasks.push({ name, quadlet: { name: file, sections: Object.fromEntries(kept) } });
  }
}

export function scalar({ value, span }: YamlNode): string {
  if (typeof value === "object" && value !== null)
    throw new Problem("compose", "a single value is expected here", { span });
  return String(value ?? "");
}

/** Adds values to a key that repeats. */
export function append(section: Section, key: string, ...values: string[]): void {
  if (values.length > 0) section[key] = [...new Set([...((section[key] as string[] | undefined) ?? []), ...values])];
}
