import { statSync } from "node:fs";
import { stringify } from "yaml";
import { type Diagnostic, place } from "../common/diagnostic.js";
import { plural } from "../common/plural.js";
import { displayPath } from "../project/text-file.js";
import type { Draft, RoleFile } from "./draft.js";
import { isRequired } from "./interpolate.js";
import { inert, type RoleVariable } from "./templates.js";

const yaml = (data: unknown): string => stringify(data, { version: "1.1", lineWidth: 0, aliasDuplicateObjects: false });

function schemaOf({ variable, guards }: RoleVariable): object {
  const [first, ...others] = guards;
  return { ...(variable.secret && { secret: true }), ...first, ...(others.length > 0 && { allOf: others }) };
}

/** The role's own files. `sources` are the Compose files, for its README. */
export function roleFiles(draft: Draft, sources: readonly string[]): RoleFile[] {
  const { role, diagnostics, profiles, variables } = draft.options;
  const all = [...draft.templates.variables.values()];
  const defaults = (secret: boolean): [string, string | undefined][] =>
    all
      .filter((each) => each.variable.secret === secret && each.default !== undefined)
      .map((each) => [each.name, each.default]);
  const required = all.filter(({ variable }) => isRequired(variable)).map(({ name }) => name);
  const unset = all.filter((each) => each.default === undefined && !required.includes(each.name));
  const properties = all
    .map((each) => [each.name, schemaOf(each)] as const)
    .filter(([, schema]) => Object.keys(schema).length > 0);
  const secrets = defaults(true).map(([name]) => name);
  const exposed = variables.pinned
    .filter(({ secret, value, forms }) => secret && (value || [...forms.values()].some((each) => each?.value)))
    .map(({ name }) => name);

  if (required.length > 0)
    diagnostics.warn("required", `set these in the inventory, for they have no default: ${required.join(", ")}`, {
      hint: "or put them in .env, and import again",
    });
  if (secrets.length > 0)
    diagnostics.warn("secrets", `roles/${role}/defaults/main/secrets.yml holds ${secrets.join(", ")}`, {
      hint: `keep it out of version control, or use '{{password "NAME"}}'`,
    });
  const closed = draft.files.filter(({ from }) => from !== undefined && !(statSync(from).mode & 0o004));
  if (closed.length > 0)
    diagnostics.warn(
      "secrets",
      `roles/${role} has copies of ${plural(closed.length, "private file")}, such as ${closed[0]?.path}`,
      {
        hint: "keep them out of version control, or encrypt them with tsdeploy vault",
      },
    );
  if (exposed.length > 0)
    diagnostics.warn("secrets", `the tasks of roles/${role} hold the value of ${exposed.join(", ")}`, {
      hint: "it could not stay a variable, because the translation depends on it; replace it before you commit the role",
    });

  const filled = (entries: readonly (readonly [string, unknown])[]): string =>
    entries.length > 0 ? yaml(Object.fromEntries(entries)) : "";
  const schema = {
    ...(required.length > 0 && { required }),
    ...(properties.length > 0 && { properties: Object.fromEntries(properties) }),
  };
  const chosen = draft.profilesVariable ? [[draft.profilesVariable, profiles.map(inert)] as const] : [];
  const comments =
    unset.length > 0 ? `# These may be set too.\n${unset.map(({ name }) => `# ${name}:\n`).join("")}` : "";
  const files: RoleFile[] = [
    { path: "tasks/main.yml", content: draft.tasks.map((task) => yaml([task])).join("\n"), secret: exposed.length > 0 },
    {
      path: "defaults/main.yml",
      content: filled([...chosen, ...defaults(false)]) + comments,
      secret: exposed.length > 0,
    },
    { path: "defaults/main/secrets.yml", content: filled(defaults(true)), secret: true },
    { path: "checks/main.yml", content: draft.checks.length > 0 ? yaml(draft.checks) : "" },
    { path: "meta/main.yml", content: Object.keys(schema).length > 0 ? yaml({ schema }) : "" },
    { path: "README.md", content: readme(draft, sources) },
  ];
  return files.filter(({ content }) => content !== "");
}

function readme({ options }: Draft, sources: readonly string[]): string {
  const located = options.diagnostics.all
    .filter((each): each is Diagnostic & Required<Pick<Diagnostic, "span">> => each.span !== undefined)
    .sort((a, b) => a.span.source.path.localeCompare(b.span.source.path) || a.span.start - b.span.start);
  const rows = (translated: boolean): string[] =>
    located
      .filter(({ code }) => (code !== "not-translated") === translated)
      .map(({ span, message, hint }) => `- ${place(span)}: ${message}${hint ? ` (${hint})` : ""}.`);
  const pinned = [...new Set(options.variables.pinned.map(({ name }) => `\`${name}\``))].sort();
  const fixed = `The tasks have the values of these, and no variables for them, because the translation depends on each value: ${pinned.join(", ")}.`;
  const sections: [string, string[]][] = [
    ["Not translated", rows(false)],
    ["To check", rows(true)],
    ["Fixed variables", pinned.length > 0 ? [fixed] : []],
  ];
  return [
    `# ${options.role}\n\nImported from ${sources.map((path) => `\`${displayPath(path)}\``).join(", ")}.\n`,
    ...sections.filter(([, lines]) => lines.length > 0).map(([title, lines]) => `## ${title}\n\n${lines.join("\n")}\n`),
  ].join("\n");
}
