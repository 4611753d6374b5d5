import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { emit, quote, sh, splitWords } from "../../src/formats/shell.js";
import { hostileText } from "../support/text.js";

test("a real shell gets every interpolated value back as one word", () => {
  const words = fc.sample(hostileText, 500);
  const output = execFileSync("sh", { input: sh`printf '%s\0' ${words}`.text, encoding: "utf8" });
  expect(output.split("\0").slice(0, -1)).toEqual(words);
});

test("emit carries any bytes", () => {
  const bytes = Buffer.from(fc.sample(fc.uint8Array({ minLength: 5000, maxLength: 5000 }), 1)[0]);
  expect(execFileSync("sh", { input: emit(bytes).text })).toEqual(bytes);
});

test("scripts nest, optional parts vanish, and NUL is refused", () => {
  expect(sh`a ${sh`b ${"c d"}`} ${false}${undefined}${[1, ["x"]]} \${y}`.text).toBe("a b 'c d' '1' 'x' ${y}");
  expect(() => quote("a\0b")).toThrow("NUL");
});

test("splitWords undoes quote", () => {
  fc.assert(
    fc.property(fc.array(hostileText), (words) => void expect(splitWords(words.map(quote).join(" "))).toEqual(words)),
  );
});

test("splitWords expands nothing, and refuses an open quote", () => {
  expect(splitWords(`a "b \\" $c" d\\ e '' *`)).toEqual(["a", 'b " $c', "d e", "", "*"]);
  expect(() => splitWords("echo 'oops")).toThrow("unmatched '");
});
