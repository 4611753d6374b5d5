import { Diagnostics } from "../../common/diagnostic.js";
import { toBoolean, toText, UNKNOWN, Unknown } from "../../common/value.js";
import { constant } from "../constants.js";
import type { Loader } from "../loader.js";
import type { Layer, Prompt } from "../model.js";
import { YamlNode } from "../yaml.js";

/** A play's `vars_prompt`. A variable that has no answer yet is among `prompts`, and has its default or is unknown. */
export function readPrompts(
  list: YamlNode | undefined,
  known: Layer,
  loader: Loader,
): { prompts: Prompt[]; answers: Layer } {
  const prompts: Prompt[] = [];
  const layer = new Map<string, YamlNode>();
  for (const entry of list?.items() ?? []) {
    const name = entry.get("name")?.literal();
    if (name === undefined || loader.extraVars.has(name)) continue;
    const text = (key: string): string | undefined => {
      const node = entry.get(key);
      const value =
        node && new Diagnostics().attempt(() => constant(node, loader.magic, known, layer, loader.extraVars));
      return value === undefined || value instanceof Unknown ? undefined : toText(value);
    };
    const hidden = toBoolean(entry.get("private")?.value) ?? true;
    const [answer, fallback] = [
      Object.hasOwn(loader.answers, name) ? loader.answers[name] : undefined,
      entry.get("default"),
    ];
    const prompt: Prompt = {
      name,
      question: text("prompt") ?? name,
      hidden,
      confirm: toBoolean(entry.get("confirm")?.value) === true,
      default: text("default"),
      optional: fallback !== undefined,
      span: entry.span,
    };
    if (answer === undefined) prompts.push(prompt);
    else if (hidden) loader.keyring.secrets.hide(answer);
    // An answer is text, and is never a template.
    const given = answer || !fallback ? new YamlNode(answer ?? UNKNOWN, entry.span) : fallback;
    const scheme = entry.get("encrypt");
    layer.set(scheme ? `_${name}_answer` : name, given);
    if (scheme) {
      const [type, salt] = [scheme.literal(), text("salt") ?? null].map((each) =>
        JSON.stringify(each).replace("null", "none"),
      );
      layer.set(name, YamlNode.text(`{{ _${name}_answer | password_hash(${type}, ${salt}) }}`, entry.span));
    }
  }
  return { prompts, answers: layer };
}
