import { suggest } from "../common/nearest.js";
import { warnOfIdleKeywords } from "./ansible/keywords.js";
import { insteadOf } from "./instead.js";
import type { Loader } from "./loader.js";
import type { Inherited, Layer } from "./model.js";
import { merge } from "./model.js";
import type { YamlNode } from "./yaml.js";

const SETTINGS = [
  "become",
  "become_user",
  "ignore_errors",
  "check_mode",
  "no_log",
  "diff",
  "run_once",
  "delegate_to",
  "connection",
  "notify",
];

/** The keywords that a block, an import or a role's entry hands to the tasks inside. */
const PASSED_DOWN: readonly string[] = [
  ...SETTINGS,
  "name",
  "when",
  "tags",
  "vars",
  "environment",
  "become_method",
  "collections",
];

/** Ansible mode has these too. The last two are for a task alone. */
const ANSIBLE_SETTINGS = [
  "remote_user",
  "timeout",
  "throttle",
  "become_method",
  "become_flags",
  "become_exe",
  "any_errors_fatal",
  "async",
  "poll",
];

export function passedDown({ ansible }: Loader): readonly string[] {
  return ansible
    ? [...PASSED_DOWN, ...ANSIBLE_SETTINGS.slice(0, -2), "module_defaults", "ignore_unreachable", "delegate_facts"]
    : PASSED_DOWN;
}

export const NOTHING: Inherited = {
  when: [],
  tags: [],
  settings: new Map(),
  environment: [],
  vars: new Map(),
  params: new Map(),
  folders: [],
};

/** Adds the keywords written on `node` to those from above. */
export function inherit(node: YamlNode, above: Inherited, loader: Loader): Inherited {
  const tags = (node.get("tags")?.items() ?? []).flatMap((tag) => tag.literal().split(","));
  const settings = [...node.entries].filter(
    ([key]) => (SETTINGS.includes(key) || (loader.ansible && ANSIBLE_SETTINGS.includes(key))) && node.get(key),
  );
  if (loader.ansible) warnOfIdleKeywords(node, loader);
  return {
    moduleDefaults:
      loader.ansible && node.get("module_defaults")
        ? merge(above.moduleDefaults, entriesOfAll(node.get("module_defaults")))
        : above.moduleDefaults,
    collections: node.get("collections") ? [...collectionsIn(node), ...(above.collections ?? [])] : above.collections,
    when: [...above.when, ...loader.conditions(node.get("when"))],
    tags: [...above.tags, ...tags.map((tag) => tag.trim())],
    settings: settings.length > 0 ? merge(above.settings, new Map(settings)) : above.settings,
    environment: [...above.environment, ...(node.get("environment")?.items() ?? [])],
    vars: node.get("vars") ? merge(above.vars, node.get("vars")?.entries) : above.vars,
    params: above.params,
    folders: above.folders,
    role: above.role,
  };
}

export function collectionsIn(node: YamlNode | undefined): string[] {
  return (node?.get("collections")?.items() ?? []).map(({ value }) => String(value));
}

/** The entries of a map, or of each map in a list. */
export function entriesOfAll(node: YamlNode | undefined): Layer {
  return merge(...(node?.items() ?? []).map(({ entries }) => entries));
}

/** Refuses each key of `node` that is not allowed. */
export function onlyKeys(
  node: YamlNode,
  allowed: readonly string[],
  where: string,
  loader: Loader,
  hint?: string,
): void {
  for (const [key, { keySpan }] of [...node.entries].filter(([each]) => !allowed.includes(each))) {
    loader.diagnostics.error("unsupported", `"${key}" is not supported ${where}`, {
      span: keySpan,
      hint: insteadOf(key) ?? (PASSED_DOWN.includes(key) ? hint : undefined) ?? suggest(key, allowed),
    });
  }
}
