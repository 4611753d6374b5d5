import fc from "fast-check";
import Handlebars from "handlebars";
import { expect, test } from "vitest";
import { Problem } from "../../src/common/diagnostic.js";
import { Secrets } from "../../src/template/secrets.js";
import { UNKNOWN, Unknown } from "../../src/template/value.js";
import { evaluate, scopeOf, template, thrown } from "../support/scope.js";
import { hostileText } from "../support/text.js";

const vars = {
  name: "<a&b>",
  on: true,
  off: false,
  none: [],
  xs: ["x", "y"],
  apps: [{ id: 1 }, { id: 2, port: 80 }],
  map: { k: "v", l: "w" },
};

test("it renders what Handlebars itself renders", () => {
  const { node } = fc.letrec((tie) => ({
    node: fc.oneof(
      { depthSize: "small" },
      fc.constantFrom(
        "text",
        " ",
        "\n",
        "  \n",
        "{{name}}",
        "{{{name}}}",
        "{{~name~}}",
        "{{! note }}",
        "{{map.k}}",
        "{{xs.[1]}}",
        "\\{{raw}} ",
        "{{@root.name}}",
      ),
      fc
        .tuple(
          fc.constantFrom(
            "if on",
            "if off",
            "if none",
            "unless on",
            "unless off",
            "with map",
            "each xs",
            "each none",
            "each map",
          ),
          tie("body"),
          tie("body"),
        )
        .map(([open, body, otherwise]) => `{{#${open}}}${body}{{else}}${otherwise}{{/${open.split(" ")[0]}}}`),
      fc.constant("{{#each map as |value key|}}{{@index}}{{key}}={{value}}{{this}}{{#if @last}}.{{/if}}{{/each}}"),
    ),
    body: fc.array(tie("node"), { maxLength: 3 }).map((parts) => parts.join("")),
  }));
  fc.assert(
    fc.property(fc.array(node, { maxLength: 4 }), (parts) => {
      const text = parts.join("");
      expect(template(text).render(scopeOf(vars))).toBe(
        Handlebars.compile(text, { noEscape: true, compat: true })(vars),
      );
    }),
  );
});

test("any text either parses or is refused with a position", () => {
  const noise = fc.array(
    fc.oneof(hostileText, fc.constantFrom("{{", "}}", "{{#if ", "{{/if}}", "{{else}}", "(", "{{>", "{{#*")),
    { maxLength: 5 },
  );
  fc.assert(
    fc.property(noise, (parts) => {
      try {
        template(parts.join(""));
      } catch (error) {
        expect(error).toBeInstanceOf(Problem);
        expect(error.diagnostics[0].span).toBeDefined();
      }
    }),
  );
});

test("one tag keeps its type, and a value is never evaluated again", () => {
  expect(evaluate("{{ xs }}", vars)).toEqual(["x", "y"]);
  expect(evaluate("{{xs}} ", vars)).toBe('["x","y"] ');
  expect(evaluate("{{a}}!", { a: "{{b}}", b: "no" })).toBe("{{b}}!");
});

test("an undefined name is an error that names the nearest", () => {
  expect(thrown(() => evaluate("a\n{{ nmae }}", vars))).toMatchObject({
    message: '"nmae" is not defined',
    at: "nmae",
    hint: 'did you mean "name"?',
  });
  expect(thrown(() => evaluate("{{#if onn}}x{{/if}}", vars)).at).toBe("onn");
  expect(thrown(() => evaluate("{{#each apps}}{{port}}{{/each}}", vars)).at).toBe("port");
});

test("an optional key can be tested, and default fills a gap", () => {
  expect(evaluate("{{#each apps}}{{#if port}}{{port}}{{else}}-{{/if}}{{default this.port 1}} {{/each}}", vars)).toBe(
    "-1 8080 ",
  );
  expect(evaluate("{{default nope.deeper 80}}")).toBe(80);
});

test.each(["{{constructor}}", "{{map.constructor}}", "{{map.__proto__}}", "{{xs.length}}", '{{lookup name "length"}}'])(
  "%s reaches no prototype",
  (text) => {
    expect(thrown(() => evaluate(text, vars)).code).toBe("undefined");
  },
);

test.each([
  ["{% if x %}", "Jinja", "{{#if"],
  ["{{ x | default(1) }}", "not valid", "{{default port 80}}"],
  ["--format {{.Names}}", "not valid", "\\{{.Names}}"],
  ["{{#if x}}\n\ny", "never closed", "{{/if}}"],
  ["{{jion xs ','}}", 'no helper or filter "jion"', '"join"'],
])("%j is refused with the fix", (text, message, hint) => {
  expect(thrown(() => template(text))).toMatchObject({
    message: expect.stringContaining(message),
    hint: expect.stringContaining(hint),
  });
});

test.each([
  ['{{join xs " "}}', "x y"],
  ["{{#if (and (eq name name) (not off))}}y{{/if}}", "y"],
  ['{{urlencode "a b/é"}}', "a%20b%2F%C3%A9"],
  ['{{b64decode (b64encode "é")}}', "é"],
  ['{{quote "it\'s"}}', "'it'\\''s'"],
  ['{{add (length xs) "3"}}', 5],
  ['{{lookup map "k"}}', "v"],
  ["{{first (dict2items map)}}", { key: "k", value: "v" }],
  ['{{sort (unique (split "b a b"))}}', ["a", "b"]],
])("%s", (text, expected) => {
  expect(evaluate(text, vars)).toEqual(expected);
});

test("an unknown shows in place, and makes all that uses it unknown", () => {
  expect(evaluate('add {{gid "g"}} to {{name}}', vars)).toEqual(new Unknown("add (known after apply) to <a&b>"));
  for (const text of [
    "{{u.a.b}}",
    "{{upper u}}",
    "{{#if u}}{{nope}}{{/if}}",
    "{{#each u}}{{x}}{{/each}}",
    "{{default u 1}}",
  ]) {
    expect(evaluate(text, { u: UNKNOWN })).toBeInstanceOf(Unknown);
  }
  expect(evaluate("x{{upper s}}", { s: new Unknown(undefined, true) }).secret).toBe(true);
});

test("what a helper makes of a secret is a secret", () => {
  const secrets = new Secrets();
  secrets.add("p@ss word");
  const text = evaluate(
    '{{b64encode s}} {{urlencode s}} {{upper s}} {{default s "plain"}} {{length s}}',
    { s: "p@ss word" },
    secrets,
  );
  expect(secrets.mask(`${text} plain`)).toBe("******** ******** ******** ******** 9 plain");
});
