import { join } from "node:path";
import type { Diagnostic } from "../common/diagnostic.js";
import { packageRoot } from "../common/package-root.js";
import { plural } from "../common/plural.js";
import type { Project } from "./model.js";
import { kindOf } from "./text-file.js";

/** A block, a comment, or a helper with an argument. Jinja has none of these. */
const HANDLEBARS = /\{\{~?(?:[#/!]|\s*(?!not )\w+ +(?!(?:if|and|or|in|is|not)\b)[\w"'(@])/;

const SWITCH = "to read an Ansible repository as it is, give --ansible";

/**
 * A repository that was written for Ansible has an error on nearly every line, and all have one cure. This leaves one
 * error that names the cure. A project that has Handlebars in it keeps its errors, since there Jinja is only a slip.
 */
export function summarizeForeign(
  diagnostics: readonly Diagnostic[],
  { ansible, sources, root }: Project,
): readonly Diagnostic[] {
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  const jinja = errors.filter(({ message }) => message.startsWith("this is Jinja"));
  const configured = kindOf(join(root, "ansible.cfg")) !== undefined;
  const first =
    jinja[0] ??
    errors.find(({ code }) => configured && ["unsupported", "schema", "role", "template-syntax"].includes(code));
  if (ansible || !first) return diagnostics;
  const own = [...sources.all].filter(([path]) => !path.startsWith(join(packageRoot, "roles")));
  if (own.some(([, { text, language }]) => language === "jinja" || HANDLEBARS.test(text))) return diagnostics;
  const others = errors.length > 1 ? `, and ${plural(errors.length - 1, "more error")} may have that cause` : "";
  const message = jinja[0] ? `${first.message}${others}` : `${first.message}; this project has an ansible.cfg${others}`;
  return [{ ...first, message, hint: first.hint && errors.length < 10 ? `${SWITCH}; or ${first.hint}` : SWITCH }];
}
