import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { packageRoot } from "../src/common/package-root.js";

// Biome holds the order of the layers, and that no files import each other in a circle.

test("biome.json gives each folder its place among the layers", () => {
  const { overrides } = JSON.parse(readFileSync(join(packageRoot, "biome.json"), "utf8"));
  const layers = overrides.filter(({ linter }) => linter?.rules.style?.noRestrictedImports);
  const order = [...layers.map(({ includes }) => includes[0].split("/")[1]), "cli"];
  expect(order.toSorted()).toEqual(readdirSync(join(packageRoot, "src")).filter((name) => name !== "index.ts"));
  for (const [index, { linter }] of layers.entries())
    expect(linter.rules.style.noRestrictedImports.options.patterns[0].group[0].match(/\w+/g)).toEqual(
      order.slice(index + 1),
    );
});

/** Every file that some folders load when they run, with its imports. */
async function loadedBy(folders) {
  const entryPoints = folders.map((folder) => `src/${folder}/**/*.ts`);
  const options = { absWorkingDir: packageRoot, bundle: true, packages: "external", platform: "node", format: "esm" };
  return (await build({ ...options, entryPoints, outdir: "unwritten", write: false, metafile: true })).metafile.inputs;
}

const planner = await loadedBy(["plan"]);

test("the planner loads nothing that does I/O", () => {
  const pure = ["node:buffer", "node:crypto", "node:path", "node:querystring", "node:zlib", "yaml"];
  const others = Object.entries(planner).flatMap(([file, { imports }]) =>
    imports.filter(({ external, path }) => external && !pure.includes(path)).map(({ path }) => `${file} ${path}`),
  );
  // The first loads libraries on demand, and the second only parses addresses.
  expect(others.sort()).toEqual(["src/common/libraries.ts node:module", "src/formats/ip.ts node:net"]);
  const users = Object.keys(planner).filter((file) =>
    /\bprocess\.\w/.test(readFileSync(join(packageRoot, file), "utf8")),
  );
  // It reads TSDEPLOY_DEBUG to report a bug.
  expect(users).toEqual(["src/common/diagnostic.ts"]);
});

test("the planner loads no module, and no other layer imports one", async () => {
  const isModule = (path) => /^src\/modules\/(handover|(?!support|checks)\w+\/[\w-]+)\.ts$/.test(path);
  expect(Object.keys(planner).filter(isModule)).toEqual([]);
  const all = await loadedBy(["commands", "cli"]);
  const importers = Object.keys(all).filter((file) => all[file].imports.some(({ path }) => isModule(path)));
  expect(importers.filter((file) => !file.startsWith("src/modules/"))).toEqual([]);
  expect(importers).toContain("src/modules/index.ts");
});
