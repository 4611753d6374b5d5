// Makes the command line one file with its bytecode beside it. Reading and compiling hundreds of modules would be half of a quick run.
import { createHash } from "node:crypto";
import { appendFileSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import loader from "../bin/load-bundle.js";

const EXAMPLE = fileURLToPath(new URL("../starter/inventories/prod.yml", import.meta.url));
const WARM_UPS = { cli: ["validate", EXAMPLE], help: ["--help"] };

const OPENING = `(function (module, exports, require, __filename, __dirname) {
"use strict"; const bundleUrl = require("node:url").pathToFileURL(__filename).href;`;

const ownRequire = {
  name: "libraries",
  setup(bundler) {
    bundler.onLoad({ filter: /dist.common.libraries\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(/^const require = .*$/m, ""),
    }));
  },
};

/** Printing the help needs no command's code. */
const noCommands = {
  name: "no commands",
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ kind }) => (kind === "dynamic-import" ? { external: true } : undefined));
  },
};

export async function bundle() {
  for (const [name, plugin] of Object.entries({ cli: ownRequire, help: noCommands })) {
    await build({
      entryPoints: [fileURLToPath(new URL("../dist/cli/main.js", import.meta.url))],
      outfile: loader.pathOf(name),
      bundle: true,
      platform: "node",
      target: "node20",
      minifyWhitespace: true,
      minifySyntax: true,
      lineLimit: 200,
      // ssh2 works without its native parts.
      external: ["cpu-features", "*.node"],
      supported: { "dynamic-import": false },
      define: { "import.meta.url": "bundleUrl" },
      banner: { js: OPENING },
      footer: { js: "})" },
      plugins: [plugin],
      logLevel: "error",
    });
    const hash = createHash("sha256").update(readFileSync(loader.pathOf(name)));
    appendFileSync(loader.pathOf(name), `// ${hash.digest("hex").slice(0, loader.HASH_LENGTH)}`);
    await precompile(name, WARM_UPS[name]);
  }
}

/** V8 compiles a function at its first call, and bytecode for all of them would take longer to load than it saves. */
async function precompile(name, args) {
  const compiled = new loader.Bundle(name);
  const { main } = compiled.evaluate();
  const { write } = process.stdout;
  process.stdout.write = () => true;
  try {
    await main(args);
  } finally {
    process.stdout.write = write;
  }
  compiled.save();
}
