import { execFile, spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { stringify } from "yaml";
import { control } from "../../src/commands/control.js";
import { destroy } from "../../src/commands/destroy.js";
import { history } from "../../src/commands/history.js";
import { prune } from "../../src/commands/prune.js";
import { rollback } from "../../src/commands/rollback.js";
import { status } from "../../src/commands/status.js";
import { validate } from "../../src/commands/validate.js";
import { packageRoot } from "../../src/common/package-root.js";
import { apply, load, plan, verify } from "../../src/index.js";
import { until } from "../../src/sandbox/machine.js";

const folders = [];

export function scratch() {
  folders.push(mkdtempSync(join(tmpdir(), "tsdeploy-test-")));
  return folders.at(-1);
}

export function removeScratch() {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}

export const BIN = join(packageRoot, "bin/tsdeploy.js");

export function exec(program, args, options = {}) {
  return new Promise((resolve) => {
    const env = { ...process.env, FORCE_COLOR: "", ...options.env };
    execFile(program, args, { maxBuffer: 1 << 28, ...options, env }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr, output: stdout + stderr }),
    ).stdin.end(options.input);
  });
}

/** Runs the real command line. */
export function tsdeploy(args, options = {}) {
  return exec(process.execPath, [BIN, ...args], options);
}

/** Starts the command line, for a test that signals it. `saying` resolves once it has printed some text. */
export function start(args, options = {}) {
  const child = spawn(process.execPath, [BIN, ...args], {
    ...options,
    env: { ...process.env, FORCE_COLOR: "", ...options.env },
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => {
      output += chunk;
    });
  }
  const ended = new Promise((resolve) => child.on("close", (status) => resolve({ status, output })));
  const saying = async (text) => {
    await until(() => output.includes(text) || child.exitCode !== null, 90);
    if (!output.includes(text)) throw new Error(`it never said "${text}":\n${output}`);
  };
  return { kill: (signal = "SIGKILL") => child.kill(signal), ended, saying };
}

/** A project in a scratch folder. A file's content is text, bytes, or data to be written as YAML. */
export class TestProject {
  root = scratch();
  inventory = join(this.root, "inventories/test.yml");

  constructor(files = {}, hosts = ["web1"]) {
    const named = Object.fromEntries(hosts.map((name) => [name, { ansible_host: `${name}.example` }]));
    this.write({ "inventories/test.yml": { all: { vars: { ansible_user: "root" }, hosts: named } }, ...files });
  }

  write(files) {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(this.root, path)), { recursive: true });
      const plain = typeof content === "string" || Buffer.isBuffer(content);
      writeFileSync(join(this.root, path), plain ? content : stringify(content, { version: "1.1" }));
    }
    return this;
  }

  /** Makes these the tasks of the one play. */
  tasks(tasks, play = {}) {
    return this.write({ "playbooks/site.yml": [{ hosts: "all", ...play, tasks }] });
  }

  load({ vars, ...options } = {}) {
    return load({ inventory: this.inventory, extraVars: vars && [JSON.stringify(vars)], ...options });
  }

  validate(options = {}) {
    return validate(this.load(options), options);
  }

  /** All of these run on sandbox hosts. */
  plan = (options = {}) => plan(this.load({ ...options, sandbox: true }), options);
  apply = (options = {}) => apply(this.load({ ...options, sandbox: true }), { settle: 0.2, ...options });
  verify = (options = {}) => verify(this.load({ ...options, sandbox: true }), options);
  rollback = (options = {}) => rollback(this.load({ ...options, sandbox: true }), { settle: 0.2, ...options });
  status = (options = {}) => status(this.load({ ...options, sandbox: true }), options);
  history = (options = {}) => history(this.load({ ...options, sandbox: true }), options);
  prune = (options = {}) => prune(this.load({ ...options, sandbox: true }), options);
  destroy = (options = {}) => destroy(this.load({ ...options, sandbox: true }), options);
  control = (action, unit, options = {}) =>
    control(this.load({ ...options, sandbox: true }), action, unit, { settle: 0.2, ...options });
  cli = (command, ...args) => tsdeploy([command, "inventories/test.yml", "--sandbox", ...args], { cwd: this.root });
  start = (command, ...args) =>
    start([command, "inventories/test.yml", "--sandbox", "-v", ...args], { cwd: this.root });
}

/** A host's changes, a short line each. */
export function summary(report, index = 0) {
  return report.hosts[index].changes.map(
    ({ action, kind, id }) => `${action} ${kind === "service" ? "" : `${kind} `}${id}`,
  );
}

export function errors(report) {
  return report.diagnostics.filter(({ severity }) => severity === "error");
}

/** What a report says under one code, a text for each diagnostic. */
export function said(report, wanted) {
  return report.diagnostics
    .filter(({ code }) => code === wanted)
    .map(({ message, output }) => [message, output].filter(Boolean).join("\n"));
}

/** A report that has to be a success. If it is not, the test fails with the reason. */
export async function ok(pending) {
  const report = await pending;
  if (!report.ok)
    throw new Error(
      errors(report)
        .map(({ message, output }) => `${message}\n${output ?? ""}`)
        .join("\n"),
    );
  return report;
}

/** What a host's debug tasks printed. */
export function printed(report, index = 0) {
  return report.hosts[index].messages.map(({ value }) => value);
}
