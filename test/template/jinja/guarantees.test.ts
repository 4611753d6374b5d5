import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { UNKNOWN_TEXT } from "../../../src/common/value.js";
import { put, Repository } from "../../support/ansible.js";
import { seal } from "../../support/vault.js";

const withTemplate = (text, files = {}, before = []) =>
  new Repository({ "templates/a.j2": text, ...files }).tasks([...before, { template: "src=a.j2 dest=/srv/a" }]);
const RUN = [{ command: "true", register: "ran" }];

test.each([
  ["one\n{% for a in [1] %}\n  {{ a.b.c }}\n{% endfor %}", "a.j2:3"],
  ["{% if true %}\n{% endfor %}", "a.j2:2"],
  ["{{ [1,\n  2 | nosuch] }}", "a.j2:2"],
  ["{% include 'b.j2' %}", "b.j2:2"],
  ["{% from 'c.j2' import m %}{{ m() }}", "c.j2:3"],
])("the error in %j has its own line", (text, place) => {
  const files = {
    "templates/b.j2": "\n{{ missing }}",
    "templates/c.j2": "{% macro m() %}\n\n{{ missing }}{% endmacro %}",
  };
  expect(withTemplate(text, files).said()).toEqual([expect.stringContaining(`error templates/${place} `)]);
});

test.each([
  "{{ ran.stdout | upper }}",
  "{% if ran.stdout == 'a' %}a{% else %}b{% endif %}",
  "{% for line in ran.stdout_lines %}{{ line }}{% endfor %}",
  "{% set n = namespace(a=1) %}{% if ran.stdout %}{% set n.a = 2 %}{% endif %}{{ n.a }}",
  "{% set all = [] %}{% for line in ran.stdout_lines %}{{ all.append(line) }}{% endfor %}{{ all | length }}",
  "{{ 'a' if ran.stdout else 'b' }}",
  "{{ 100 | random }}",
])("%s is not guessed before it is known", async (text) => {
  const repository = withTemplate(text, {}, RUN);
  expect(repository.said()).toEqual([]);
  expect((await repository.rendered()).a).toContain(UNKNOWN_TEXT);
});

test("a side that is not taken is not evaluated", async () => {
  expect(await withTemplate("{{ lookup('file', ca) if ca | default('') else 'none' }}").rendered()).toEqual({
    a: "none",
  });
});

test.each(["word", "word | b64encode", "word | upper", "word[::-1]", "word | hash('sha1')", "word.replace('-', '+')"])(
  "%s of a secret is a secret",
  async (expression) => {
    const repository = new Repository({ "group_vars/all.yml": seal("word: correct-horse-battery", "pw"), pw: "pw" });
    repository.tasks([]).write({ "host_vars/web1.yml": { shown: `<{{ ${expression} }}>` } });
    const { output } = await repository.run(["vars", "hosts", "web1", "--ansible", "--vault-password-file", "pw"]);
    expect(output).toContain("<********>");
  },
);

test.each([
  "{% for a in range(100000) %}{% for b in range(100000) %}{% endfor %}{% endfor %}",
  "{{ 'x' * 10 ** 12 }}",
  "{{ 9 ** (9 ** 9) }}",
  "{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}",
  "{% include 'a.j2' %}",
  "{% set n = namespace(s='xx') %}{% for i in range(60) %}{% set n.s = n.s ~ n.s %}{% endfor %}",
  `{{ ${"(".repeat(20_000)}1${")".repeat(20_000)} }}`,
  "{{ ''.__class__.constructor('return process')() }}",
])("a template that would never end, or get out, is an error: %#", (text) => {
  const { diagnostics } = withTemplate(text).validate();
  expect(diagnostics).toMatchObject([{ severity: "error", line: 1 }]);
  expect(diagnostics[0].code).not.toBe("internal");
});

test("validate runs no program and makes no password", () => {
  const repository = new Repository();
  const [ran, kept] = ["ran", "kept"].map((name) => join(repository.root, name));
  repository.tasks([put("a", `{{ lookup('pipe', 'touch ${ran}') }} {{ lookup('password', '${kept}') }}`)]);
  expect(repository.said()).toEqual([]);
  expect([ran, kept].filter(existsSync)).toEqual([]);
});
