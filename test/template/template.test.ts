import fc from "fast-check";
import Handlebars from "handlebars";
import { expect, test } from "vitest";
import { Diagnostics, Problem } from "../../src/common/diagnostic.js";
import { whole } from "../../src/common/source.js";
import { UNKNOWN, Unknown } from "../../src/common/value.js";
import { Condition } from "../../src/template/condition.js";
import { fromJinja } from "../../src/template/handlebars/from-jinja.js";
import { Secrets } from "../../src/template/secrets.js";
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

test("an undefined name that is like no other says how to define it", () => {
  const hint = (text) => thrown(() => evaluate(text, { system: "Archlinux", packages: { Debian: 1, RedHat: 2 } })).hint;
  expect([hint("{{lookup packages system}}!"), hint("{{system.family}}"), hint("{{colour}}")]).toEqual([
    'the map has no such key, only Debian, RedHat; add "Archlinux" to the map, or give a fallback with default',
    "it is looked up in a string that has no such entry; check that value, or use default",
    "set it in the inventory, in the role's defaults or with -e, or give a fallback with default",
  ]);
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
  ["--format {{.Names}}", "Go template", "\\{{.Names}}"],
  ["--format '{{json .State}}'", "Go template", "\\{{json .State}}"],
  ["{{ $labels.instance | title }}", "Go template", "\\{{ $labels"],
  ["{{ x | random }}", "Jinja", "password"],
  ["{{indent x wdith=2}}", 'no argument "wdith"', '"width"'],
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

test.each([
  ["port = {{ x | default(1) }} # {{ y }}", "port = {{default x 1}} # {{y}}"],
  ["{% if a is defined and b != 'x' %}", "{{#if (and (defined a) (ne b 'x'))}}"],
  ["  {%- elif not xs -%}", "{{~else if (not xs)~}}"],
  ["{% for k, v in m.items() %}{{ loop.index0 }}{% endfor %}", "{{#each m as |v k|}}{{@index}}{{/each}}"],
  ["{{ hostvars[groups['db'][0]]['a-b'] }}", "{{lookup (lookup hostvars groups.db.[0]) 'a-b'}}"],
  ["{{ a if b else c }}", "{{ternary b a c}}"],
  ["{{ a or b }}", "{{default a b true}}"],
  ["{{ item.0 }}", "{{item.[0]}}"],
  ['{{ us | map(attribute="n") | list | join(", ") }}', '{{join (map us attribute="n") ", "}}'],
  ["{{ lookup('env', 'HOME') }}", "{{env 'HOME'}}"],
  ["{# why #}", "{{!-- why --}}"],
])("the Jinja line %j is refused with its Handlebars", (line, spelled) => {
  expect(thrown(() => template(`first\n${line}\nlast`))).toMatchObject({
    message: expect.stringContaining("Jinja"),
    hint: `write ${spelled}`,
  });
});

test.each([
  ["${A:-{{b}}}", "${A:-B}"],
  ['{"a":{"b":{{b}}}}', '{"a":{"b":B}}'],
  ["{{{b}}: 1}", "{B: 1}"],
  ["{{{b}}}", "B"],
  ["{{concat '}}}' b}}", "}}}B"],
  ["${#list[@]} {{b}}", "${#list[@]} B"],
  ["{{{{raw}}}}{{.Names}} {% if %}{{{{/raw}}}}", "{{.Names}} {% if %}"],
  ["{{#let (lower b) as |x|}}{{x}}{{b}}{{/let}}", "bB"],
  ["{{#if (and (defined no) (gt no 1))}}a{{else}}b{{/if}}", "b"],
  ['{{lookup "file" "x"}}', "text of x"],
  ["= {{m}} {{join (array m m) ';'}} {{concat m}} {{indent m}}", '= {"k":1} {"k":1};{"k":1} {"k":1} {"k":1}'],
])("%j gives %j", (text, expected) => {
  expect(evaluate(text, { b: "B", m: { k: 1 } })).toBe(expected);
});

test.each([
  "{{map (array m) attribute='constructor.name'}}",
  "{{extract '__proto__' m}}",
  "{{map (array m) 'constructor'}}",
  "{{select (array m) 'toString'}}",
  "{{comment 'x' 'constructor'}}",
  "{{vars 'constructor'}}",
  "{{lookup (from_json '{}') '__proto__'}}",
])("%s reaches no prototype either", (text) => {
  expect(thrown(() => evaluate(text, { m: {} })).code).toMatch(/undefined|unknown|arguments/);
});

test("a key called __proto__ is only a key", () => {
  const text = `{{to_json (combine (from_json '{"__proto__": {"a": 1}}') (dict "__proto__" (dict "b" 2)) recursive=true)}}`;
  expect(evaluate(text)).toBe('{"__proto__":{"a":1,"b":2}}');
  expect(evaluate("{{env 'constructor'}}")).toBe("");
  expect({}.a).toBeUndefined();
});

test.each([
  ["{{#each (range 2000)}}{{#each (range 2000)}}{{/each}}{{/each}}", "million turns"],
  ["{{range 100000000}}", "million items"],
  ["{{#each (range 100)}}{{big}}{{/each}}", "64 MiB"],
  ["{{replace big 'x' big}}", "64 MiB"],
  [`${"{{#if big}}".repeat(101)}${"{{/if}}".repeat(101)}`, "100 deep"],
  [`{{not ${"(not ".repeat(20_000)}big${")".repeat(20_000)}}}`, "100 deep"],
])("a template that is too much is refused (%#)", (text, message) => {
  expect(thrown(() => evaluate(text, { big: "x".repeat(1 << 20) })).message).toContain(message);
});

test("any expression means the same in a condition and in its Handlebars", () => {
  const known = { n: 3, s: "a'b", xs: [1, 2], m: { "k-1": 4 } };
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { depthSize: "small", maxDepth: 4 },
      fc.constantFrom("n", "s", "xs[1]", "m['k-1']", "nope", "2", "-1", `"a'b"`, "'c d'", "true", "[n, 1]"),
      fc
        .tuple(tie("expression"), fc.constantFrom("+", "*", "~", "==", "<", "in", "or"), tie("expression"))
        .map((each) => `(${each.join(" ")})`),
      fc
        .tuple(
          tie("expression"),
          fc.constantFrom("| default(7)", "| length", "| string", "is defined", "is not number"),
        )
        .map((each) => `(${each.join(" ")})`),
      fc.tuple(tie("expression"), tie("expression")).map(([a, b]) => `(${a} if n > 1 else ${b})`),
    ),
  }));
  fc.assert(
    fc.property(expression, (text) => {
      const outcome = (work) => new Diagnostics().attempt(work);
      const direct = outcome(() => new Condition(text, whole({ path: "", text })).value(scopeOf(known)));
      const spelled = outcome(() => evaluate(fromJinja(`{{ ${text} }}`), known));
      // A helper's arguments are all evaluated, so a type error in a branch that is not taken shows only there.
      if (direct !== undefined && (spelled !== undefined || !/ (if|or) /.test(text))) expect(spelled).toEqual(direct);
    }),
  );
});
