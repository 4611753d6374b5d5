import { globRegex, pythonRegex } from "../formats/python/regex.js";
import { isLocalName } from "./host-names.js";
import type { Inventory } from "./model.js";

export interface Selection {
  /** In the order of the terms, and of each group. */
  readonly hosts: string[];
  /** The terms that name no host and no group. */
  readonly unmatched: string[];
}

/** Ansible's patterns: names, globs and `~regex` joined by `:` or `,`, where `&` intersects and `!` excludes. */
export function selectHosts(pattern: string, inventory: Inventory): Selection {
  const terms = pattern
    .split(",")
    .map((part) => part.trim())
    .flatMap((part) =>
      inventory.hosts.has(part.replace(/^[&!]/, "")) || isLocalName(part)
        ? part
        : (part.match(/(?:[^\s:[]|\[[^\]]*\]?)+/g) ?? []),
    );
  const unmatched: string[] = [];
  const matching = (operator: string): Set<string>[] =>
    terms
      .map((term) => /^([&!]?)(.*)$/s.exec(term) ?? [])
      .filter(([, prefix, name]) => prefix === operator && name !== "")
      .map(([, , name = ""]) => {
        const found = match(name, inventory);
        if (!found) unmatched.push(name);
        return new Set(found);
      });
  const [any, every, none] = [matching(""), matching("&"), matching("!")];
  const onlyNarrows = any.length === 0 && every.length + none.length > 0;
  const hosts = [...new Set(onlyNarrows ? inventory.groups.get("all") : any.flatMap((set) => [...set]))].filter(
    (host) => every.every((set) => set.has(host)) && !none.some((set) => set.has(host)),
  );
  return { hosts, unmatched };
}

/** Undefined if it names nothing. `web[0]` and `web[1:2]` pick from a group by position, both ends included. */
function match(term: string, inventory: Inventory): string[] | undefined {
  const [, base, first, colon, last] = /^([^~].*)\[(?=[-\d:])(-?\d*)(:?)(-?\d*)\]$/.exec(term) ?? [];
  if (base !== undefined) {
    const end = Number(colon ? last || -1 : first) + 1;
    return match(base, inventory)?.slice(Number(first), end || undefined);
  }
  const test = term.startsWith("~") ? pythonRegex(`^(?:${term.slice(1)})`) : globRegex(term);
  const groups = [...inventory.groups].filter(([group]) => test.test(group));
  const hosts = [...inventory.hosts.keys()].filter((host) => test.test(host));
  if (groups.length + hosts.length > 0) return [...groups.flatMap(([, members]) => members), ...hosts];
  return isLocalName(term) ? [term] : undefined;
}
