import { suggest } from "../common/nearest.js";
import { insteadOf } from "./instead.js";
import type { Loader } from "./loader.js";
import type { Inherited } from "./model.js";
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
export const PASSED_DOWN: readonly string[] = [
  ...SETTINGS,
  "name",
  "when",
  "tags",
  "vars",
  "environment",
  "become_method",
  "collections",
];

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
  const settings = [...node.entries].filter(([key]) => SETTINGS.includes(key) && node.get(key));
  return {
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
