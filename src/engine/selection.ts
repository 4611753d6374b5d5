import type { Diagnostics } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { selectHosts } from "../project/host-pattern.js";
import type { Check, Inherited, Play, Project, Role } from "../project/model.js";
import type { Work } from "./progress.js";

export interface SelectionOptions {
  /** A host pattern. */
  readonly limit?: string;
  readonly tags?: readonly string[];
  readonly skipTags?: readonly string[];
}

/** The hosts and tasks that `--limit`, `--tags` and `--skip-tags` leave in a run. */
export class Selection {
  /** Those that the limit admits, whether or not a play has them. */
  readonly hosts: readonly string[];
  private readonly activeRoles = new Set<Role | undefined>();

  constructor(
    project: Project,
    private readonly options: SelectionOptions,
    diagnostics: Diagnostics,
    needsPlay = true,
  ) {
    const { inventory, plays } = project;
    const { hosts, unmatched } = selectHosts(options.limit ?? "all", inventory);
    this.hosts = hosts;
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

    const tasks = plays.flatMap((play) => play.steps).filter((step) => step.kind === "task");
    for (const task of tasks) if (this.includes(task)) this.activeRoles.add(task.role);
    for (const role of plays.flatMap((play) => play.roles)) if (this.includes(role)) this.activeRoles.add(role);
    const known = new Set([...tasks, ...plays.flatMap((play) => play.roles)].flatMap((each) => each.tags));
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
    return play.hosts.filter((host) => admitted.has(host));
  }

  includes({ tags }: Pick<Inherited, "tags">): boolean {
    const own = [...tags, ...(tags.includes("never") ? [] : ["all", tags.length > 0 ? "tagged" : "untagged"])];
    const { tags: wanted = [], skipTags = [] } = this.options;
    const chosen = wanted.length > 0 ? wanted : ["all"];
    return own.some((tag) => tag === "always" || chosen.includes(tag)) && !own.some((tag) => skipTags.includes(tag));
  }

  runs(role: Role): boolean {
    return this.activeRoles.has(role);
  }

  /** Any task of a role can break it, so its checks run whenever one does. */
  checksOf(play: Play): Check[] {
    const skipped = (check: Check): boolean => check.tags.some((tag) => this.options.skipTags?.includes(tag));
    return play.checks.filter(
      (check) =>
        this.includes(check) || (this.activeRoles.has(check.role) && !skipped(check) && !check.tags.includes("never")),
    );
  }

  /**
   * A play's work. A task that is left out still looks, if its role exports: a fact may come from
   * its result. With `passive`, every task only looks. `closing` comes after the last task, and before its flush.
   */
  agenda(play: Play, passive: boolean, closing: readonly Work[] = []): Work[] {
    const entered = new Set<Role>();
    const entering = (role: Role | undefined): Work[] => {
      if (!role || role.requires.length === 0 || entered.has(role)) return [];
      entered.add(role);
      return [{ kind: "requires", role }];
    };
    const work = play.steps.flatMap((step): Work[] => {
      if (step.kind === "flush") return passive ? [] : [step];
      if (this.includes(step)) return [...(passive ? [] : entering(step.role)), { kind: "task", task: step, passive }];
      return step.role?.exports.size ? [{ kind: "task", task: step, passive: true }] : [];
    });
    const end = work.findLastIndex(({ kind }) => kind !== "flush") + 1;
    return [...work.slice(0, end), ...closing, ...work.slice(end), { kind: "exports" }];
  }
}
