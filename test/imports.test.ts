import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../src/common/package-root.js";

/** Each folder may import only from those before it. */
const ORDER =
  "common formats template project butane compose sandbox transport host ansible modules engine cli index.ts".split(
    " ",
  );

const source = join(packageRoot, "src");
const imports = readdirSync(source, { recursive: true })
  .filter((path) => path.endsWith(".ts"))
  .flatMap((from) =>
    [...readFileSync(join(source, from), "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(([, to]) => [
      from,
      join(dirname(from), to),
    ]),
  );
const rank = (path) =>
  ORDER.indexOf(path.split("/")[0].replace(/^(variables|plan|report|apply|fleet|commands)$/, "engine"));

test("imports run one way", () => {
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter(([from, to]) => rank(to) < 0 || rank(to) > rank(from))).toEqual([]);
});

test("the engine names no module", () => {
  const isModule = (path) => /^modules\/(checks\/)?(?!(index|module|check)\.js)[\w-]+\.js$/.test(path);
  expect(imports.filter(([from, to]) => rank(from) === ORDER.indexOf("engine") && isModule(to))).toEqual([]);
});
