#!/usr/bin/env node
// This folder is CommonJS, since starting Node's loader of ES modules takes longer than all of --help.
const { existsSync } = require("node:fs");
const { evaluate, pathOf } = require("./load-bundle.js");

if (!existsSync(`${pathOf("help")}.cache`)) require("./first-run.js");

const args = process.argv.slice(2);
const name = args.length === 1 && ["--help", "-h", "--version", "-V"].includes(args[0]) ? "help" : "cli";
evaluate(name)
  .main(args)
  .then((status) => {
    process.exitCode = status;
  });
