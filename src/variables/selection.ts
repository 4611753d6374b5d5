import type { Diagnostics } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { allTasks } from "../project/all-tasks.js";
import { selectHosts } from "../project/host-pattern.js";
import type { Inherited, Inventory, Play, Project, Role } from "../project/model.js";
import { readText } from "../project/text-file.js";

export interface SelectionOptions {
  /** A host pattern. */
  readonly limit?: string;
  readonly tags?: readonly string[];
  readonly skipTags?: readonly string[];
}

/** The hosts and tasks that `--limit`, `--tags` and `--skip-tags` leave in a run. */
export class Selection {
  private admitted: readonly string[];
  private readonly limit: string | undefined;
  /** The plays of each host that `add_host` has brought into the run. */
  private readonly added = new Map<string, readonly Play[]>();
  private readonly activeRoles = new Set<Role | undefined>();

  constructor(
    project: Project,
    readonly options: SelectionOptions,
    diagnostics: Diagnostics,
    needsPlay = true,
  ) {
    const { inventory, plays } = project;
    const limit = options.limit?.startsWith("@")
      ? readText(options.limit.slice(1)).text.split("\n").join(",")
      : options.limit;
    const { hosts: admitted, unmatched } = selectHosts(limit ?? "all", inventory);
    const implicit = plays.flatMap((play) => play.hosts).filter((name) => !inventory.hosts.has(name));
    const chosen = new Set([...admitted, ...(limit === undefined ? implicit : [])]);
    const hosts = [...new Set([...inventory.hosts.keys(), ...implicit])].filter((name) => chosen.has(name));
    [this.admitted, this.limit] = [hosts, limit];
    for (const term of unmatched) {
      diagnostics.error("no-hosts", `--limit: the inventory has no host or group "${term}"`, {
        hint: suggest(term, [...inventory.groups.keys(), ...inventory.hosts.keys()]),
      });
    }
    if (
      unmatched.length === 0 &&
      (needsPlay ? !plays.some((play) => this.hostsOf(play).length > 0) : hosts.length === 0)
    ) {
      diagnostics.error(
        "no-hosts",
        `${needsPlay && inventory.hosts.size > 0 ? "no play has any" : "the inventory has no"} host${options.limit === undefined ? "" : " that --limit admits"}`,
      );
    }

    const tasks = plays.flatMap((play) => allTasks(play.steps));
    for (const task of tasks) if (this.includes(task)) this.activeRoles.add(task.role);
    for (const role of plays.flatMap((play) => play.roles)) if (this.includes(role)) this.activeRoles.add(role);
    const known = new Set(
      [...tasks, ...plays.flatMap((play) => play.roles)].flatMap(({ tags, otherTags = [] }) =>
        [tags, ...otherTags].flat(),
      ),
    );
    for (const tag of [...(options.tags ?? []), ...(options.skipTags ?? [])]) {
      if (known.has(tag) || ["all", "always", "never", "tagged", "untagged"].includes(tag)) continue;
      diagnostics.warn("no-tag", `no task has the tag "${tag}"`, { hint: suggest(tag, known) });
    }
  }

  /** The hosts that the limit admits, whether or not a play has them. */
  get hosts(): readonly string[] {
    return this.admitted;
  }

  /** Some tasks may be left out, so the run does not show all that the stack declares. */
  get partial(): boolean {
    const { tags = [], skipTags = [] } = this.options;
    return skipTags.length > 0 || (tags.length > 0 && !tags.includes("all"));
  }

  hostsOf(play: Play): string[] {
    const admitted = new Set(this.hosts);
    const added = [...this.added].filter(([, plays]) => plays.includes(play)).map(([host]) => host);
    return [...play.hosts.filter((host) => admitted.has(host)), ...added];
  }

  /** Whether `--limit` lets a host of this inventory in. */
  admits(host: string, inventory: Inventory): boolean {
    return selectHosts(this.limit ?? "all", inventory).hosts.includes(host);
  }

  add(host: string, plays: readonly Play[]): void {
    this.added.set(host, plays);
    this.admitted = [...new Set([...this.hosts, host])];
  }

  wasAdded(host: string): boolean {
    return this.added.has(host);
  }

  includes({ tags, otherTags }: Pick<Inherited, "tags" | "otherTags">): boolean {
    return this.chooses(tags) || otherTags?.some((each) => this.chooses(each)) === true;
  }

  private chooses(tags: readonly string[]): boolean {
    const { tags: wanted = [], skipTags = [] } = this.options;
    if (wanted.length + skipTags.length === 0 && !tags.includes("never")) return true;
    const own = [...tags, ...(tags.includes("never") ? [] : ["all", tags.length > 0 ? "tagged" : "untagged"])];
    const chosen = wanted.length > 0 ? wanted : ["all"];
    return own.some((tag) => tag === "always" || chosen.includes(tag)) && !own.some((tag) => skipTags.includes(tag));
  }

  runs(role: Role | undefined): boolean {
    return this.activeRoles.has(role);
  }
}
