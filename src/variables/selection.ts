import type { Diagnostics } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import type { ValueMap } from "../common/value.js";
import type { Walk } from "../plan/planner.js";
import type { Circumstances, Work } from "../plan/state.js";
import { loadVarsFiles } from "../plan/tasks/includes.js";
import { leaveUnlessMember } from "../plan/tasks/regroup.js";
import { allTasks } from "../project/all-tasks.js";
import { selectHosts } from "../project/host-pattern.js";
import type { Check, Inherited, Inventory, Play, Project, Role, TaskEntry } from "../project/model.js";
import { readText } from "../project/text-file.js";

export interface SelectionOptions {
  /** A host pattern. */
  readonly limit?: string;
  readonly tags?: readonly string[];
  readonly skipTags?: readonly string[];
}

/** The hosts and tasks that `--limit`, `--tags` and `--skip-tags` leave in a run. */
export class Selection {
  /** Those that the limit admits, whether or not a play has them. */
  hosts: readonly string[];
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
    [this.hosts, this.limit] = [hosts, limit];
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
    this.hosts = [...new Set([...this.hosts, host])];
  }

  wasAdded(host: string): boolean {
    return this.added.has(host);
  }

  includes({ tags, otherTags }: Pick<Inherited, "tags" | "otherTags">): boolean {
    return this.chooses(tags) || otherTags?.some((each) => this.chooses(each)) === true;
  }

  private chooses(tags: readonly string[]): boolean {
    const own = [...tags, ...(tags.includes("never") ? [] : ["all", tags.length > 0 ? "tagged" : "untagged"])];
    const { tags: wanted = [], skipTags = [] } = this.options;
    const chosen = wanted.length > 0 ? wanted : ["all"];
    return own.some((tag) => tag === "always" || chosen.includes(tag)) && !own.some((tag) => skipTags.includes(tag));
  }

  runs(role: Role): boolean {
    return this.activeRoles.has(role);
  }

  /** Any task of a role can break it, so its checks run whenever one does. Each comes with its loop variables. */
  checksOf({
    play,
    progress: { entered, cut },
  }: Pick<Walk, "play" | "progress">): { check: Check; outer?: ValueMap }[] {
    const skipped = (check: Check): boolean => check.tags.some((tag) => this.options.skipTags?.includes(tag));
    return [{ checks: play?.checks ?? [], outer: undefined }, ...entered]
      .flatMap(({ checks, outer }) => checks.map((check) => ({ check, outer })))
      .filter(({ check }) => !cut.has(check.role))
      .filter(
        ({ check }) =>
          this.includes(check) ||
          (this.activeRoles.has(check.role) && !skipped(check) && !check.tags.includes("never")),
      );
  }

  /**
   * The work for a list of tasks. One that is left out still looks, if its role exports: a fact may come from
   * its result. Tags do not apply to a handler's tasks.
   */
  expand(entries: readonly TaskEntry[], under: Circumstances, begun: Set<Role> = new Set()): Work[] {
    const entering = (role: Role | undefined): Work[] => {
      if (under.passive || !role || (role.requires.length === 0 && !role.argumentSpec) || begun.has(role)) return [];
      begun.add(role);
      return [{ ...under, kind: "requires", role }];
    };
    return entries.flatMap((entry): Work[] => {
      if (entry.kind === "flush") return under.passive ? [] : [entry];
      if (entry.kind === "block")
        return [
          ...this.expand(entry.body, under, begun),
          { ...under, kind: "end block", rescue: entry.rescue, always: entry.always },
        ];
      const chosen = under.notified !== undefined || this.includes(entry);
      if (entry.kind === "meta") return chosen ? [{ ...under, kind: "meta", meta: entry }] : [];
      if (chosen) return [...entering(entry.role), { ...under, kind: "task", task: entry }];
      return entry.role?.exports.size ? [{ ...under, kind: "task", task: entry, passive: true }] : [];
    });
  }

  /** A play's work. With `passive`, every task only looks. `closing` comes after the last task, and before its flush. */
  agenda(play: Play, passive: boolean, closing: readonly Work[] = []): Work[] {
    const work = this.expand(play.steps, { passive });
    const end = work.findLastIndex(({ kind }) => kind !== "flush") + 1;
    const opening: Work[] = [];
    if (play.regrouped === "some") opening.push({ kind: "chore", perform: leaveUnlessMember });
    if (play.varsFiles.length > 0)
      opening.push({ kind: "chore", name: "vars_files", ofTask: true, perform: loadVarsFiles });
    return [...opening, ...work.slice(0, end), ...closing, ...work.slice(end), { kind: "exports" }];
  }
}
