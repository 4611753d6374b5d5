import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { narrow, type Span } from "../../common/source.js";

const DEFAULTS = {
  block_start_string: "{%",
  block_end_string: "%}",
  variable_start_string: "{{",
  variable_end_string: "}}",
  comment_start_string: "{#",
  comment_end_string: "#}",
  trim_blocks: true,
  lstrip_blocks: false,
  keep_trailing_newline: false,
  newline_sequence: "\n",
};

/** The options that the module `template` and a `#jinja2:` header can set, under Jinja's names. */
export const SETTING_NAMES: readonly string[] = Object.keys(DEFAULTS);

export type JinjaSettings = typeof DEFAULTS & {
  /** A backslash in a string between `{{` and `}}` is only a backslash. That is how Ansible reads YAML. */
  readonly rawStrings?: boolean;
};

const HEADER = "#jinja2:";

/** Adds what a template's first line sets to the `given` settings. `start` is where the template itself begins. */
export function readHeader(
  text: string,
  origin: Span,
  given: Partial<JinjaSettings>,
): { settings: JinjaSettings; start: number } {
  const settings: JinjaSettings = { ...DEFAULTS, ...given };
  const start = text.startsWith(HEADER) ? text.indexOf("\n") + 1 || text.length : 0;
  const span = start > 0 ? narrow(origin, text, 0, start - 1) : origin;
  for (const pair of start > 0 ? text.slice(HEADER.length, start).split(",") : []) {
    const [, key = "", written = ""] = /^\s*(\w*)\s*:\s*(.*?)\s*$/s.exec(pair) ?? [];
    if (!SETTING_NAMES.includes(key))
      throw new Problem("template-syntax", `a #jinja2: header cannot set "${key || pair.trim()}"`, {
        span,
        hint: suggest(key, SETTING_NAMES),
      });
    const quoted = /^(["'])(.*)\1$/.exec(written)?.[2]?.replaceAll("\\r", "\r").replaceAll("\\n", "\n");
    const isFlag = typeof DEFAULTS[key as keyof typeof DEFAULTS] === "boolean";
    if (quoted === undefined && !(isFlag && /^(True|False|[01])$/.test(written)))
      throw new Problem("template-syntax", `${key} must be ${isFlag ? "True or False" : "a quoted text"}`, { span });
    // Any text counts as true, even "False".
    Object.assign(settings, { [key]: isFlag ? (quoted ?? written.replace(/False|0/, "")) !== "" : quoted });
  }
  if (Object.values(settings).includes(""))
    throw new Problem("template-syntax", "a delimiter cannot be empty", { span });
  return { settings, start };
}
