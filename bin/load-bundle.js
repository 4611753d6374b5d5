const { chmodSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

/** The bundle ends with a comment that holds this many digits of its own hash. */
const HASH_LENGTH = 16;

const pathOf = (name) => join(__dirname, "../dist/bundle", `${name}.cjs`);

/** One file of code, with its bytecode beside it. The source is one function, in ASCII. */
class Bundle {
  constructor(name) {
    this.path = pathOf(name);
    const source = readFileSync(this.path, "latin1");
    // V8 ignores bytecode that another version of it made, but takes that of any source with the same length.
    this.cache = `${this.path}.${source.slice(-HASH_LENGTH)}.cache`;
    const saved = statSync(this.cache, { throwIfNoEntry: false }) && readFileSync(this.cache);
    this.script = new Script(source, { filename: this.path, cachedData: saved });
    /** The length of the bytecode that V8 has taken. */
    this.savedBytes = saved && !this.script.cachedDataRejected ? saved.length : 0;
  }

  evaluate() {
    const module = { exports: {} };
    this.script.runInThisContext()(module, module.exports, require, this.path, join(this.path, ".."));
    return module.exports;
  }

  /** Saves the bytecode of the functions that have been called, if there is a good deal more of it now. It holds no data of the run. */
  save() {
    const bytecode = this.script.createCachedData();
    if (bytecode.length < 1.01 * this.savedBytes) return;
    const temporary = `${this.cache}.${process.pid}`;
    try {
      // V8 does not check that the bytes are whole, and every user who can run the bundle must be able to read them.
      writeFileSync(temporary, bytecode, { flag: "wx", flush: true });
      chmodSync(temporary, statSync(this.path).mode);
      renameSync(temporary, this.cache);
    } finally {
      rmSync(temporary, { force: true });
    }
  }
}

module.exports = { Bundle, HASH_LENGTH, pathOf };
