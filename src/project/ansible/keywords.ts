import { Problem } from "../../common/diagnostic.js";
import { isMap } from "../../common/value.js";
import { Template } from "../../template/template.js";
import type { Loader } from "../loader.js";
import { YamlNode } from "../yaml.js";

/** A task with its `action` or `local_action` written in the usual way, with the module as a key. That key may be a template. */
export function withoutAction(node: YamlNode): YamlNode {
  const key = ["action", "local_action"].find((each) => node.get(each));
  const action = node.get(key ?? "");
  if (!action) return node;
  const named = isMap(action.value) ? action.get("module") : action;
  const text = named?.value instanceof Template ? named.value.text : String(named?.value ?? "");
  const [, module, rest = ""] = /^\s*([\w.]+|\{\{.*?\}\})(?:\s+(.*))?$/s.exec(text) ?? [];
  if (module === undefined)
    throw new Problem("schema", `${key} must start with the name of a module`, { span: action.span });
  const entries = new Map([...node.entries].filter(([each]) => each !== key));
  entries.set(module, rest === "" ? new YamlNode(null, action.span) : YamlNode.text(rest, action.span, action.keySpan));
  if (isMap(action.value))
    entries.set("args", YamlNode.map(new Map([...action.entries].filter(([each]) => each !== "module")), action.span));
  if (key === "local_action") entries.set("delegate_to", new YamlNode("localhost", action.span));
  return YamlNode.map(entries, node.span, node.keySpan);
}

const NO_EFFECT: Readonly<Record<string, string>> = {
  force_handlers: "a run that fails is rolled back; use a block with always",
  ignore_unreachable: "a host that cannot be reached is left out, and the others go on",
};

/** Warns of the keywords that Ansible mode accepts, and that do not do here what they do in Ansible. */
export function warnOfIdleKeywords(node: YamlNode, { diagnostics }: Loader): void {
  for (const [key, hint] of Object.entries(NO_EFFECT))
    if (node.get(key)?.value)
      diagnostics.warn("no-effect", `${key} has no effect in tsdeploy`, { span: node.get(key)?.keySpan, hint });
}
