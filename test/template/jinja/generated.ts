import fc from "fast-check";

// Random templates over the variables of vars.yml. Most are valid, and the rest must fail in both programs.

const oneOf = (...values) => fc.constantFrom(...values);
const fill = (shape, ...parts) =>
  fc.tuple(...parts).map((texts) => shape.replace(/@(\d)/g, (_, index) => texts[index]));

const quoted = fc
  .array(oneOf(..."abZ09 ,:#-_/.é'", "\\n", "\\\\", "yes", "  "), { maxLength: 6 })
  .map((chars) => `"${chars.join("")}"`);

/** An expression of each type. Each is in brackets or is a single operand, so it can stand anywhere. */
const { any, flag, list } = fc.letrec((tie) => {
  const [number, text, items, map, truth, value] = ["number", "text", "list", "map", "flag", "any"].map(tie);
  const kind = (leaves, ...branches) => fc.oneof({ maxDepth: 3, depthIdentifier: "expression" }, leaves, ...branches);
  return {
    number: kind(
      fc.oneof(fc.integer({ min: 0, max: 40 }).map(String), oneOf("port", "ratio", "whole", "2.5", "0.1", "octal")),
      fill("(@0 @1 @2)", number, oneOf("+", "-", "*", "/", "//", "%"), number),
      fill("(@0 | @1)", number, oneOf("int", "float", "abs", "round", "round(1)", "round(0, 'floor')")),
      fill("(-@0)", number),
      fill("(@0 | length)", fc.oneof(text, items, map)),
      fill("(@0 | int)", text),
    ),
    text: kind(
      fc.oneof(quoted, oneOf("name", "path", "empty", "lines", "accents", "derived")),
      fill("(@0 ~ @1)", value, value),
      fill(
        "(@0 | @1)",
        text,
        oneOf(
          ..."upper lower title capitalize trim quote urlencode b64encode basename dirname indent(2) comment reverse center(9) wordwrap(4) regex_escape".split(
            " ",
          ),
        ),
      ),
      fill("(@0 | replace(@1, @2))", text, quoted, quoted),
      fill("@0[@1]", text, oneOf("1:", ":-1", "::2", "::-1", "-3:2")),
      fill("(@0 | join(@1))", items, quoted),
      fill(
        "(@0 | @1)",
        value,
        oneOf(
          "string",
          "to_json",
          "to_nice_json",
          "to_yaml",
          "to_nice_yaml",
          "to_nice_yaml(indent=2, width=20)",
          "type_debug",
        ),
      ),
      fill('("%5s|%.1f" % (@0, @1))', text, number),
    ),
    list: kind(
      oneOf("words", "numbers", "[]", "(range(3) | list)"),
      fc.array(value, { maxLength: 3 }).map((all) => `[${all.join(", ")}]`),
      fill("(@0 + @1)", items, items),
      fill(
        "(@0 | @1 | list)",
        items,
        oneOf(
          "reverse",
          "select",
          "reject('string')",
          "map('string')",
          "batch(2)",
          "flatten",
          "map('string') | sort",
          "map('string') | unique",
        ),
      ),
      fill("@0.split(@1)", text, oneOf("", '","', '" ", 1')),
      fill("(@0 | dict2items)", map),
    ),
    map: kind(
      oneOf("base", "merged", "{}"),
      fill("{@0: @1, @2: @3}", quoted, value, quoted, value),
      fill("(@0 | combine(@1))", map, map),
    ),
    flag: kind(
      oneOf("true", "False", "truth", "(not_set is defined)"),
      fill("(@0 @1 @2)", number, oneOf("<", ">=", "==", "!="), number),
      fill("(@0 @1 @2)", text, oneOf("<", "==", "in", "not in"), text),
      fill("(not @0)", value),
      fill("(@0 is @1)", value, oneOf("string", "number", "mapping", "float", "not sequence")),
    ),
    any: kind(
      fc.oneof(number, text),
      items,
      map,
      truth,
      fill("(@0 if @1 else @2)", value, truth, value),
      fill("(@0 @1 @2)", value, oneOf("or", "and"), value),
    ),
  };
});

const sign = oneOf("", "", "", "-", "+");
const tag = (inside) => fill("{%@0 @1 @2%}", sign, inside, sign);
const word = (keyword) => tag(fc.constant(keyword));

const { body } = fc.letrec((tie) => ({
  body: fc.array(tie("piece"), { maxLength: 4 }).map((pieces) => pieces.join("")),
  piece: fc.oneof(
    { maxDepth: 2, depthIdentifier: "statement" },
    oneOf("a", " ", "\n", "\n  ", "b\n\n", "\t", "} ", "{{ x | default('x') }}"),
    oneOf("\n", "  "),
    fill("{{@0 @1 @2}}", oneOf("", "", "-"), any, oneOf("", "", "-")),
    fill("{#@0 note\n@1#}", sign, sign),
    tag(fill("set x = @0", any)),
    fill("@0@1@2@3@4", tag(fill("if @0", flag)), tie("body"), word("else"), tie("body"), word("endif")),
    fill("@0{{ loop.index }}@1@2", tag(fill("for x in @0", list)), tie("body"), word("endfor")),
    fill("@0@1.@2", word("set x"), tie("body"), word("endset")),
    fill("{%@0 raw %}@1{{ a }}@1@2", sign, oneOf("", "\n", " "), word("endraw")),
  ),
}));

export const templates = fill(
  "@0<@1>@2",
  oneOf("", "", "#jinja2: lstrip_blocks: True\n", "#jinja2: trim_blocks: False\n"),
  body,
  oneOf("", "\n", "\n\n"),
);
