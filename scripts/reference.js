// Writes docs/reference from the schemas and the command line's own definitions. With --check, it fails if that would change anything.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { EXAMPLES } from "../dist/cli/examples.js";
import { buildProgram } from "../dist/cli/program.js";
import { whole } from "../dist/common/source.js";
import { toText } from "../dist/common/value.js";
import { checkKinds } from "../dist/modules/checks/index.js";
import { modules } from "../dist/modules/index.js";
import { directivesFor } from "../dist/project/include.js";
import { localSystem } from "../dist/project/local-system.js";
import { HELPERS } from "../dist/template/helpers/index.js";
import { hostHelpers } from "../dist/template/helpers/lookups.js";
import { Secrets } from "../dist/template/secrets.js";
import { Template } from "../dist/template/template.js";
import { readSchema } from "./editor-schemas.js";

const code = (text) => `\`${text}\``;
const plain = (text = "") => text.replace(/(`[^`]*`)|[<*]/g, (char, quoted) => quoted ?? `\\${char}`);
const table = (head, rows) =>
  rows.length === 0
    ? ""
    : [head, head.map(() => "---"), ...rows]
        .map((row) => `| ${row.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`)
        .join("\n");
const page = (title, ...parts) =>
  `${[`# ${title}`, "`npm run reference` writes this page.", ...parts.flat(Number.POSITIVE_INFINITY)].filter(Boolean).join("\n\n")}\n`;

function commands() {
  const program = buildProgram(() => {});
  const optionsOf = (command) => command.options.filter(({ hidden }) => !hidden);
  const has = (command, { flags }) => command.options.some((each) => each.flags === flags);
  const takers = program.commands.filter(({ registeredArguments }) => registeredArguments[0]?.name() === "inventory");
  const shared = optionsOf(takers[0]).filter((option) => takers.every((command) => has(command, option)));
  const rows = (options) => options.map(({ flags, description }) => [code(flags), plain(description)]);
  const describe = (command, path) => {
    const own = optionsOf(command).filter(
      ({ flags }) => !takers.includes(command) || !shared.some((each) => each.flags === flags),
    );
    const words = command.registeredArguments
      .filter(({ description }) => description)
      .map((each) => [code(each.name()), plain(each.description)]);
    return [
      `${path.includes(" ") ? "###" : "##"} ${path}`,
      `${code(`tsdeploy ${path} ${command.usage()}`)}: ${command.description()}.`,
      table(["Argument or flag", "Meaning"], [...words, ...rows(own)]),
      EXAMPLES[path] && `\`\`\`sh\n${EXAMPLES[path].map((line) => `tsdeploy ${line}`).join("\n")}\n\`\`\``,
      command.commands.map((each) => describe(each, `${path} ${each.name()}`)),
    ];
  };
  return page(
    "Command reference",
    "Every command that takes an inventory takes these:",
    table(["Flag", "Meaning"], rows(shared)),
    program.commands.map((command) => describe(command, command.name())),
  );
}

const TYPES = {
  string: "text",
  integer: "number",
  number: "number",
  boolean: "boolean",
  array: "list",
  object: "map",
};

function action(id, names = []) {
  const { description, properties = {}, required = [] } = readSchema(id);
  const entries = Object.entries(properties);
  const rows = entries
    .filter(([, { aliasOf }]) => !aliasOf)
    .map(([key, schema]) => [
      [key, ...entries.filter(([, { aliasOf }]) => aliasOf === key).map(([alias]) => alias)].map(code).join(", ") +
        (required.includes(key) ? " (required)" : ""),
      schema.enum?.map(code).join(", ") ??
        [...new Set([schema.type ?? []].flat().flatMap((type) => TYPES[type] ?? []))].join(" or "),
      plain(schema.description),
    ]);
  const also = names.length > 1 ? ` It is also called ${names.slice(1).map(code).join(" and ")}.` : "";
  return [`### ${id.split("/")[1]}`, plain(description) + also, table(["Argument", "Takes", "Meaning"], rows)];
}

function actions() {
  return page(
    "Module reference",
    "[Using the modules](using-modules.md) says how they behave.",
    ["## Modules", [...modules].map(([id, { names }]) => action(id, names))],
    ["## In place of a module", [...new Set(directivesFor(true).values())].map((id) => action(id))],
    ["## Checks", [...checkKinds.keys()].map((id) => action(id))],
  );
}

function helpers() {
  const vars = {
    xs: [3, 1, 2],
    m: { b: 2, a: 1 },
    us: [
      { name: "a", id: 1 },
      { name: "b", id: 2 },
    ],
  };
  const scope = {
    get: (name) => vars[name],
    names: () => [],
    explain: () => undefined,
    controller: { system: localSystem },
    secrets: new Secrets(),
  };
  const outside = [...Object.keys(hostHelpers), "file", "template", "fileglob", "first_found"];
  const { properties } = readSchema("helpers");
  const rows = [...HELPERS].map(([name, { signature }]) => {
    const { description, examples } = properties[name];
    const [text] = examples;
    const result = outside.includes(name)
      ? ""
      : ` is ${code(toText(new Template(text, whole({ path: name, text })).evaluate(scope)))}`;
    return [code(`${name} ${signature}`), description, code(text) + result];
  });
  return page(
    "Helper reference",
    "Each is also a filter in [conditions](templates.md#conditions). `name?` may be left out, `name...` takes any number, and any can be given as `name=value`.",
    `In the examples, ${Object.entries(vars)
      .map(([name, value]) => `${code(name)} is ${code(JSON.stringify(value))}`)
      .join(", ")}.`,
    table(["Helper", "Gives", "Example"], rows),
  );
}

const folder = new URL("../docs/reference/", import.meta.url);
mkdirSync(folder, { recursive: true });
for (const [name, text] of Object.entries({
  "commands.md": commands(),
  "modules.md": actions(),
  "helpers.md": helpers(),
})) {
  if (!process.argv.includes("--check")) writeFileSync(new URL(name, folder), text);
  else if (readFileSync(new URL(name, folder), "utf8") !== text) {
    console.error(`docs/reference/${name} is out of date; run: npm run reference`);
    process.exitCode = 1;
  }
}
