import type { Diagnostics } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { effectOf } from "./effects.js";
import type { Variables } from "./interpolate.js";
import type { Kind, Loader, Model } from "./load.js";
import type { ComposeNode } from "./node.js";
import { type Guard, inert, Templates } from "./templates.js";
import { Text } from "./text.js";

export type Setting = string | boolean | readonly (string | readonly string[])[] | Readonly<Record<string, string>>;
export type Section = Record<string, Setting | undefined>;
export type Task = Record<string, unknown>;

export interface RoleFile {
  readonly path: string;
  /** With neither this nor `from`, it is a folder. */
  readonly content?: string;
  /** The file that it is a copy of. */
  readonly from?: string;
  /** Only its owner may read it. */
  readonly secret?: boolean;
}

export interface DraftOptions {
  readonly role: string;
  readonly pod: boolean;
  /** The folder of the first Compose file. */
  readonly folder: string;
  /** The folder of the project that gets the role. */
  readonly root: string;
  readonly profiles: readonly string[];
  readonly model: Model;
  readonly dotenvs: Loader["dotenvs"];
  readonly variables: Variables;
  readonly diagnostics: Diagnostics;
}

/** Where a role's files go on the host. */
export function homeOf(role: string): string {
  return `/opt/${role}`;
}

const LABEL_NAME: Guard = { pattern: String.raw`^[^\s=]*$`, expected: "a part of a label's name, with no space or =" };

/** The role as it is being written. */
export class Draft {
  readonly tasks: Task[] = [];
  readonly checks: Task[] = [];
  readonly files: RoleFile[] = [];
  readonly templates: Templates;
  readonly home: string;
  /** The `[Pod]` section, with `--pod`. */
  readonly pod: Section | undefined;
  /** The variable that lists the profiles to start, if any service has one. */
  readonly profilesVariable: string | undefined;
  /** The entries of the model that have their tasks already. */
  readonly made = new Set<ComposeNode>();
  private readonly services = new Set<string>();

  constructor(readonly options: DraftOptions) {
    const { role, pod, model } = options;
    this.templates = new Templates(role);
    this.home = homeOf(role);
    this.pod = pod ? { PodName: role } : undefined;
    const hasProfiles = [...model.services.values()].some((each) => each.get("profiles")?.items.length);
    this.profilesVariable = hasProfiles ? this.templates.reserve("profiles") : undefined;
  }

  /** The name of one of its units, without the type. */
  unit(name: string): string {
    return `${this.options.role}-${name}`.replace(/[^\w.-]/g, "-");
  }

  /** The entry of the model that `at` refers to. */
  entry(kind: Kind, name: string, at: ComposeNode): ComposeNode {
    const all = this.options.model[kind];
    if (kind === "networks" && name === "default" && !all.has(name)) all.set(name, at.with(null));
    const node = all.get(name);
    if (node) return node;
    const message =
      kind === "services" ? `there is no service "${name}"` : `"${name}" is not among the top-level ${kind}`;
    throw at.problem(message, suggest(name, all.keys()));
  }

  /** A setting that goes into a unit as it stands. An empty one is as good as none, in Compose too. */
  plain(node: ComposeNode | undefined, guard?: Guard): string | undefined {
    if (!node || (node.text.value === "" && node.pin() === "")) return undefined;
    return this.templates.plain(node.text, guard);
  }

  plainList(node: ComposeNode | undefined): string[] {
    return node?.items.flatMap((each) => this.plain(each) ?? []) ?? [];
  }

  /** Labels and the like. A role cannot have a variable in the key of a map, so with one they become a list. */
  pairs(entries: ReadonlyMap<string, ComposeNode> | undefined): Setting | undefined {
    if (!entries?.size) return undefined;
    const pairs = [...entries].map(([name, each]) => ({
      key: each.place.key ?? new Text(name),
      value: each.content === null ? new Text("") : each.text,
    }));
    const { templates } = this;
    if (pairs.every(({ key }) => key.uses.length === 0 && /^[^\s={]+$/.test(key.value)))
      return Object.fromEntries(pairs.map(({ key, value }) => [key.value, templates.data(value)]));
    return pairs.map(({ key, value }) => [`${templates.data(key, LABEL_NAME)}=${templates.data(value)}`]);
  }

  /** `effect` says what will behave differently. */
  leaveOut(node: ComposeNode, what: string, effect: string): void {
    this.warn("not-translated", node, `${what} is not translated`, effect);
  }

  /** Lists each key of a map that is not among `known`. `x-` keys are the author's own, and mean nothing to Compose. */
  leaveOutOthers(node: ComposeNode | undefined, known: readonly string[], where: string): void {
    for (const [key, each] of node?.isMap ? node.entries : []) {
      if (known.includes(key) || key.startsWith("x-") || each.content === null) continue;
      this.leaveOut(each, `${where}.${key}`, effectOf(key) ?? suggest(key, known) ?? "Podman's default applies");
    }
  }

  warn(code: string, { place }: ComposeNode, message: string, hint: string): void {
    this.options.diagnostics.warn(code, message, { span: place.keySpan, hint });
  }

  addQuadlet(name: string, at: ComposeNode, file: string, sections: Record<string, Section>, state?: string): void {
    const service = file.replace(/\.container$/, "").replace(/\.(\w+)$/, "-$1");
    if (this.services.has(service))
      throw at.problem(`${file} would make ${service}.service, as another entry does`, "rename one of the two");
    this.services.add(service);
    const kept = Object.entries(sections).filter(
      ([section, settings]) =>
        file.endsWith(`.${section.toLowerCase()}`) || Object.values(settings).some((each) => each !== undefined),
    );
    this.tasks.push({ name: inert(name), quadlet: { name: file, state, sections: Object.fromEntries(kept) } });
  }
}

/** Adds values to a key that repeats. */
export function append(section: Section, key: string, ...values: (string | readonly string[])[]): void {
  const all = [...((section[key] as (string | readonly string[])[] | undefined) ?? []), ...values];
  if (all.length > 0) section[key] = [...new Map(all.map((each) => [String(each), each])).values()];
}
