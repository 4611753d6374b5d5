import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { packageRoot } from "../../src/common/package-root.js";
import { scratch, tsdeploy } from "../support/project.js";

const cwd = scratch();
await tsdeploy(["init", "my hosts"], { cwd });
const root = join(cwd, "my hosts");
const yamlIn = (folder) =>
  readdirSync(folder, { recursive: true }).flatMap((name) => (name.endsWith(".yml") ? join(folder, name) : []));

const compiled = new Map();
/** What an editor would underline. */
function faults(schema, text) {
  if (!compiled.has(schema))
    compiled.set(
      schema,
      new Ajv({ strict: false, inlineRefs: false, code: { optimize: false } }).compile(
        JSON.parse(readFileSync(schema, "utf8")),
      ),
    );
  const validate = compiled.get(schema);
  return validate(parse(text, { merge: true })) ? [] : validate.errors.map(({ instancePath }) => instancePath);
}

test("the project validates, and each hint names a schema that its file fits", async () => {
  expect(await tsdeploy(["validate", "inventories/prod.yml"], { cwd: root })).toMatchObject({ status: 0, stderr: "" });
  const hinted = yamlIn(root).flatMap((path) => {
    const text = readFileSync(path, "utf8");
    const [, schema] = /\$schema=(.*)/.exec(text) ?? [];
    return schema ? [faults(join(dirname(path), schema), text)] : [];
  });
  expect(hinted).toEqual([[], [], [], []]);
});

test("an editor passes the shipped roles, and underlines a wrong argument", () => {
  const schema = (name) => join(root, `.schemas/${name}.json`);
  for (const path of yamlIn(join(packageRoot, "roles"))) {
    const name = { tasks: "tasks", handlers: "tasks", checks: "checks", meta: "meta" }[path.split("/").at(-2)];
    if (name) expect(faults(schema(name), readFileSync(path, "utf8")), path).toEqual([]);
  }
  expect(faults(schema("tasks"), "- file: { path: /a, state: folder }")).toContain("/0/file/state");
  expect(faults(schema("tasks"), "- flie: { path: /a }")).toEqual(["/0"]);
  const { definitions } = JSON.parse(readFileSync(schema("tasks"), "utf8"));
  expect(definitions["modules-quadlet"].anyOf[0].properties.src.description).toMatch(/template/);
});

test("it writes nothing where one of its files exists", async () => {
  const folder = scratch();
  await tsdeploy(["init", "--schemas"], { cwd: folder });
  writeFileSync(join(folder, ".schemas/tasks.json"), "mine");
  expect(await tsdeploy(["init"], { cwd: folder })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("exists already"),
  });
  expect([readdirSync(folder), readFileSync(join(folder, ".schemas/tasks.json"), "utf8")]).toEqual([
    [".schemas"],
    "mine",
  ]);
});
