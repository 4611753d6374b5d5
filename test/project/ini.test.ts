import fc from "fast-check";
import { expect, test } from "vitest";
import { Diagnostics } from "../../src/common/diagnostic.js";
import { quote } from "../../src/formats/shell.js";
import { parseIni } from "../../src/project/ini.js";
import { hostileText } from "../support/text.js";

const parse = (text, diagnostics = new Diagnostics()) => parseIni({ path: "hosts", text }, diagnostics);

test("a quoted value on a host's line arrives as it was", () => {
  fc.assert(
    fc.property(
      hostileText.filter((text) => !/[\r\n\u2028\u2029]|\{[{%]/.test(text)),
      (text) => {
        const [[, group]] = parse(`web1 a=${quote(`x${text}`)} b=2 # c=3`).sections;
        expect(group.value.hosts.web1).toEqual({ a: `x${text}`, b: 2 });
      },
    ),
  );
});

test("any text gives groups or diagnostics", () => {
  const piece = fc.oneof(
    hostileText,
    fc.constantFrom("[a]", "[a:vars]", "[a:children]", "\n", "\n", "h", " k=", "[1:2]"),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const diagnostics = new Diagnostics();
      const { sections, mentions } = parse(pieces.join(""), diagnostics);
      const said = sections.length + mentions.length + diagnostics.all.length;
      expect(said > 0).toBe(/^\s*[^\s#;]/m.test(pieces.join("")));
    }),
  );
});
