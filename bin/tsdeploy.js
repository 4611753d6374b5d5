#!/usr/bin/env node
// This folder is CommonJS, since starting Node's loader of ES modules takes longer than all of --help.
const { existsSync } = require("node:fs");
const { Bundle, pathOf } = require("./load-bundle.js");

/** After a run of this many seconds, nobody notices the time that it takes to save bytecode. */
const LONG_RUN = 1.5;

if (!existsSync(pathOf("help"))) require("./first-run.js");

const args = process.argv.slice(2);
const bundle = new Bundle(args.length === 1 && ["--help", "-h", "--version", "-V"].includes(args[0]) ? "help" : "cli");
bundle
  .evaluate()
  .main(args)
  .then((status) => {
    process.exitCode = status;
    // The build can compile only what runs without a host.
    if (process.uptime() < LONG_RUN && bundle.savedBytes > 0) return;
    try {
      bundle.save();
    } catch {
      // Where the package is read-only, each run compiles the rest for itself.
    }
  });
