const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const pathOf = (name) => join(__dirname, "../dist/bundle", `${name}.cjs`);

/** The source is one function, in ASCII. V8 ignores `cachedData` that another version of it made. */
function compile(name, cachedData) {
  return new Script(readFileSync(pathOf(name), "latin1"), { filename: pathOf(name), cachedData });
}

function evaluate(name, script = compile(name, readFileSync(`${pathOf(name)}.cache`))) {
  const [module, path] = [{ exports: {} }, pathOf(name)];
  script.runInThisContext()(module, module.exports, require, path, join(path, ".."));
  return module.exports;
}

module.exports = { compile, evaluate, pathOf };
