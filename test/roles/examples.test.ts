import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { load } from "../../src/commands/load.js";
import { validate } from "../../src/commands/validate.js";
import { packageRoot } from "../../src/common/package-root.js";
import { errors, TestProject } from "../support/project.js";

const examples = readdirSync(join(packageRoot, "inventories"))
  .filter((name) => name.endsWith(".yml"))
  .map((name) => [
    name,
    load({
      inventory: join(packageRoot, "inventories", name),
      playbook: name === "prod.yml" ? undefined : name.slice(0, -4),
    }),
  ]);

test.each(examples)("%s validates with no warning and no vault password", (_, project) => {
  expect(validate(project)).toMatchObject({ ok: true, diagnostics: [] });
});

test("each role is in an example, and has a schema and a README", () => {
  const used = new Set(
    examples
      .flatMap(([, { plays }]) => plays.flatMap(({ roles }) => roles))
      .filter(({ schema }) => schema)
      .map(({ name }) => name),
  );
  const shipped = readdirSync(join(packageRoot, "roles"));
  expect(
    shipped.filter((name) => !used.has(name) || !existsSync(join(packageRoot, "roles", name, "README.md"))),
  ).toEqual([]);
});

const app = { role: "service", service_name: "wiki", service_image: "localhost/wiki", service_port: 81 };
const play = (...roles) => new TestProject({ "playbooks/site.yml": [{ hosts: "all", roles }] });

test("a wanted fact needs its exporter only where it is used, and that runs first", () => {
  expect(play({ ...app, service_database: false }).validate().ok).toBe(true);
  expect(errors(play(app).validate()).map(({ hint }) => hint)).toContain("add the role postgresql to the play");
  expect(
    play(app, "postgresql")
      .load()
      .plays[0].roles.map(({ name }) => name),
  ).toEqual(["podman", "postgresql", "service"]);
});

test("forward_auth without a domain is refused by name", () => {
  const report = play("caddy", {
    ...app,
    service_database: false,
    service_auth: "forward_auth",
    service_auth_address: "a:1",
  }).validate();
  expect(
    errors(report)
      .map(({ message }) => message)
      .join(),
  ).toContain("service_domain");
});

test("a project's own roles do not take the place of those that a shipped role is made of", () => {
  const broken = [{ debug: { msg: "{{nothing}}" } }];
  const project = play("postgresql", "valkey", "example_app").write({
    "roles/service/tasks/main.yml": broken,
    "roles/podman/tasks/main.yml": broken,
  });
  expect(project.validate({ vars: { valkey_password: "sesame" } }).diagnostics).toEqual([]);
});
