const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const pathOf = (name) => join(__dirname, "../dist/bundle", `${name}.cjs`);

/** The source is ASCII. V8 takes `cachedData` only if this very version of it made that, and otherwise compiles the source. */
function compile(name, cachedData) {
  const source = `(function (module, exports, require, __filename, __dirname) {${readFileSync(pathOf(name), "latin1")}\n})`;
  return new Script(source, { filename: pathOf(name), cachedData });
}

function evaluate(name, script = compile(name, readFileSync(`${pathOf(name)}.cache`))) {
  const [module, path] = [{ exports: {} }, pathOf(name)];
  script.runInThisContext()(module, module.exports, require, path, join(path, ".."));
  return module.exports;
}

module.exports = { compile, evaluate, pathOf };
