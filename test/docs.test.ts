import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { buildProgram } from "../src/cli/program.js";
import { packageRoot } from "../src/common/package-root.js";
import { splitWords } from "../src/formats/shell.js";
import { validator } from "../src/project/schema.js";
import { blocksOf } from "./support/docs.js";
import { exec, TestProject } from "./support/project.js";

const pages = [
  "README.md",
  "SECURITY.md",
  ...["docs", "roles"].flatMap((folder) =>
    readdirSync(join(packageRoot, folder), { recursive: true }).flatMap((name) =>
      name.endsWith(".md") ? join(folder, name) : [],
    ),
  ),
];
const blocks = (wanted) =>
  pages.flatMap((page) => blocksOf(page).flatMap(({ language, code }) => (language === wanted ? [[page, code]] : [])));

test("the reference is what the schemas give", async () => {
  expect(await exec(process.execPath, [join(packageRoot, "scripts/reference.js"), "--check"])).toMatchObject({
    status: 0,
    output: "",
  });
});

test("every link leads to a file, and to a heading in it", () => {
  const read = (path) => readFileSync(path, "utf8");
  const anchors = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) =>
    [...read(join(packageRoot, page)).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, file, anchor]) => {
        const path = join(packageRoot, file ? join(dirname(page), file) : page);
        return existsSync(path) && (!anchor || anchors(path).includes(anchor)) ? [] : `${page} ${link}`;
      },
    ),
  );
  expect(broken).toEqual([]);
});

test("every command line is one that tsdeploy takes", () => {
  const lines = blocks("sh").flatMap(([, code]) => code.match(/^tsdeploy [^>#|\n]*/gm) ?? []);
  const idle = (command) => {
    command.configureOutput({ writeErr: () => {} });
    if (command.commands.length === 0) command.action(() => {});
    command.commands.forEach(idle);
    return command;
  };
  const refused = lines.filter((line) => {
    try {
      return !idle(buildProgram(() => {})).parse(splitWords(line).slice(1), { from: "user" });
    } catch {
      return true;
    }
  });
  expect([lines.length > 30, refused]).toEqual([true, []]);
});

const isRunOnHost = (page, code) => /^(README|docs\/(tutorial|guides))/.test(page) || code.startsWith("# playbooks/");

test.each(blocks("yaml").filter(([page, code]) => !isRunOnHost(page, code)))(
  "the YAML in %s is read with no error",
  (_, code) => {
    const data = parse(code);
    const part = Array.isArray(data) ? (/^- (port|http):/m.test(code) ? "checks" : "tasks") : "meta";
    const files = data.roles ? {} : { [`roles/a/${part}/main.yml`]: code };
    const project = new TestProject({ ...files, "playbooks/site.yml": [{ hosts: "all", roles: data.roles ?? ["a"] }] });
    // One block shows two roles' meta as one, which then requires its own fact.
    expect(project.load().diagnostics.filter(({ code }) => code !== "cycle")).toEqual([]);
  },
);

test.each(blocks("json"))("the JSON in %s fits the schema of the output", (_, code) => {
  expect(validator("output")(JSON.parse(code))).toBe(true);
});
