import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { whole } from "../../src/common/source.js";
import { parseDotenv, Variables } from "../../src/compose/variables.js";
import { TestProject, tsdeploy } from "../support/project.js";
import { scopeOf, template } from "../support/scope.js";
import { hostileText } from "../support/text.js";

async function imported(compose, files = {}) {
  const project = new TestProject({
    "compose.yml": compose,
    "playbooks/site.yml": [{ hosts: "all", roles: ["app"] }],
    ...files,
  });
  const run = () => tsdeploy(["import", "compose", "compose.yml", "--role", "app", "--json"], { cwd: project.root });
  const { status, stdout } = await run();
  const path = (name) => join(project.root, "roles/app", name);
  return {
    project,
    run,
    status,
    diagnostics: JSON.parse(stdout).diagnostics,
    path,
    read: (name) => parse(readFileSync(path(name), "utf8")),
  };
}

test("any text around a variable renders as Compose would have it", () => {
  const text = fc
    .array(fc.oneof(hostileText, fc.constantFrom("{", "{{", "}", "}}", "\\", "{% if %}")), { maxLength: 3 })
    .map((parts) => parts.join(""));
  fc.assert(
    fc.property(text, text, (before, after) => {
      const written = [before, after].map((part) => part.replaceAll("$", "$$$$")).join("${V}");
      const converted = new Variables("app", new Map()).convert(written, whole({ path: "", text: "" }));
      expect(template(converted).render(scopeOf({ app_v: "-" }))).toBe(`${before}-${after}`);
    }),
    { numRuns: 2000 },
  );
});

test("env files are read as Compose reads them", () => {
  expect([...parseDotenv("# no\nA=1 # note\nexport B='x $y'\nC=\"two\\nlines\"\nD=\nE=a#b\n")]).toEqual([
    ["A", "1"],
    ["B", "x $$y"],
    ["C", "two\nlines"],
    ["D", ""],
    ["E", "a#b"],
  ]);
});

test("variables become defaults, secrets stay private, and the role validates without a warning", async () => {
  const compose =
    "services:\n  db:\n    image: postgres:${TAG:-17}\n    restart: no\n    ports: [{ target: 5432, published: '${PORT:?}' }]\n    environment:\n      - POSTGRES_PASSWORD=${DB_PASSWORD}\n";
  const { project, read, path } = await imported(compose, { ".env": "DB_PASSWORD=sesame\n" });
  expect([read("defaults/main.yml"), read("defaults/main/secrets.yml"), read("meta/main.yml").schema]).toEqual([
    { app_tag: "17" },
    { app_db_password: "sesame" },
    { required: ["app_port"], properties: { app_db_password: { secret: true } } },
  ]);
  expect(statSync(path("defaults/main/secrets.yml")).mode & 0o777).toBe(0o600);
  expect(read("tasks/main.yml").at(-1).quadlet.sections).toMatchObject({
    Container: { Image: "docker.io/library/postgres:{{app_tag}}", PublishPort: ["{{app_port}}:5432"] },
    Service: { Restart: "no" },
  });
  expect(project.validate({ vars: { app_port: 5432 } }).diagnostics).toEqual([]);
});

test("what cannot be translated is listed by line, in the role too, and nothing is overwritten", async () => {
  const { diagnostics, path, run } = await imported(
    "services:\n  web:\n    build: .\n    deploy: { replicas: 2 }\n    healthcheck:\n      start_interval: 1s\nconfigs: {}\nvolumes:\n  idle:\n",
  );
  expect(diagnostics.map(({ line }) => line).sort()).toEqual([3, 4, 6, 7, 9]);
  expect(readFileSync(path("README.md"), "utf8")).toContain("- Line 4: services.web.deploy is not translated.");
  expect(await run()).toMatchObject({ status: 2, stdout: expect.stringContaining("exists already") });
});

test.each([
  ["services: []\n", "no map of services"],
  ["services:\n  a: { image: x, depends_on: [b] }\n", 'there is no service "b"'],
  ["services:\n  a: { image: x, volumes: ['data:/a'] }\n", '"data" is not among the top-level volumes'],
  ["services:\n  a: { image: '${X' }\n", "not valid"],
  ["services:\n  a: { command: x }\n", "has no image"],
])("%j is refused, and no role is written", async (compose, message) => {
  const { status, diagnostics, path } = await imported(compose);
  expect([status, diagnostics[0].message, existsSync(path(""))]).toEqual([2, expect.stringContaining(message), false]);
});
