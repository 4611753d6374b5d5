import type { Inventory } from "./model.js";

export interface Selection {
  /** In the inventory's order. */
  readonly hosts: string[];
  /** The terms that name no host and no group. */
  readonly unmatched: string[];
}

/** Ansible's patterns: names and globs joined by `:` or `,`, where `&` intersects and `!` excludes. */
export function selectHosts(pattern: string, inventory: Inventory): Selection {
  const terms = inventory.hosts.has(pattern) ? [pattern] : pattern.split(pattern.includes(",") ? "," : ":");
  const unmatched: string[] = [];
  const matching = (operator: string): Set<string>[] =>
    terms
      .map((term) => /^([&!]?)(.*)$/s.exec(term.trim()) ?? [])
      .filter(([, prefix, name]) => prefix === operator && name !== "")
      .map(([, , name = ""]) => {
        const glob = new RegExp(
          `^${name
            .replace(/[^\w*?]/g, "\\$&")
            .replaceAll("*", ".*")
            .replaceAll("?", ".")}$`,
        );
        const groups = [...inventory.groups].filter(([group]) => glob.test(group));
        const hosts = [...inventory.hosts.keys()].filter((host) => glob.test(host));
        if (groups.length + hosts.length === 0) unmatched.push(name);
        return new Set([...hosts, ...groups.flatMap(([, members]) => members)]);
      });
  const [any, every, none] = [matching(""), matching("&"), matching("!")];
  const onlyNarrows = any.length === 0 && every.length + none.length > 0;
  const hosts = [...inventory.hosts.keys()].filter(
    (host) =>
      (onlyNarrows || any.some((set) => set.has(host))) &&
      every.every((set) => set.has(host)) &&
      !none.some((set) => set.has(host)),
  );
  return { hosts, unmatched };
}
