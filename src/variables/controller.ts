import { spawnSync } from "node:child_process";
import { createHmac, randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { type SearchPaths, searchPathsOf } from "../ansible/installation.js";
import { Problem } from "../common/diagnostic.js";
import { MAX_TEXT } from "../common/limits.js";
import { findExporter } from "../project/exports.js";
import { describeTemplate, describeTree } from "../project/file-details.js";
import { inventoryFolder } from "../project/inventory.js";
import { localSystem } from "../project/local-system.js";
import type { Play, Project } from "../project/model.js";
import { findVarsFile } from "../project/playbook.js";
import { RoleFiles } from "../project/role-files.js";
import { cause, displayPath, kindOf } from "../project/text-file.js";
import type { ControllerLookups } from "../template/scope.js";
import { expandHome } from "../transport/ssh-config.js";

/**
 * All that tasks and templates read or do on the machine that runs tsdeploy. It is the only I/O that planning leads
 * to. A file is read once and a command runs once, however often a task is planned.
 */
export class Controller {
  readonly now = new Date();
  readonly files: RoleFiles;
  readonly system = localSystem;
  readonly kindOf = kindOf;
  readonly describeTree = describeTree;
  readonly describeTemplate = describeTemplate;
  readonly findExporter = findExporter;
  private readonly key = randomBytes(32);
  private readonly outputs = new Map<string, string | Problem>();
  private readonly tasks = new Map<object, number>();

  constructor(
    private readonly project: Project,
    /** With `validate`, no program runs. Only `apply` draws random numbers, and writes files. */
    readonly purpose: "validate" | "read" | "apply",
  ) {
    this.files = new RoleFiles(project.sources);
  }

  get inventoryFolder(): string {
    return inventoryFolder(this.project.inventoryPath);
  }

  get ansiblePaths(): SearchPaths {
    return searchPathsOf(this.project.content);
  }

  /** The first of a `vars_files` entry's names that exists. */
  varsFile(names: readonly string[], play: Play | undefined): string {
    return findVarsFile(names, play?.base.folders[0] ?? ".");
  }

  /** The whole path for one that starts with `~`, or is relative to the play's playbook. */
  path(name: string, play: Play | undefined): string {
    return resolve(play?.base.folders[0] ?? this.project.root, expandHome(name));
  }

  output(command: string, play: Play | undefined): string {
    const folder = this.path(".", play);
    const key = `${folder}\0${command}`;
    const known = this.outputs.get(key) ?? run(command, folder);
    this.outputs.set(key, known);
    if (known instanceof Problem) throw known;
    return known;
  }

  /** A random seed that is the same for one task and one draw throughout the run. */
  seed(task: object, draw: string): string {
    if (!this.tasks.has(task)) this.tasks.set(task, this.tasks.size);
    return createHmac("sha256", this.key)
      .update(`${this.tasks.get(task)}\0${draw}`)
      .digest("hex");
  }

  passwordFile(path: string): ReturnType<ControllerLookups["passwordFile"]> {
    return {
      content: kindOf(path) && attempt("read", path, () => readFileSync(path, "utf8")),
      write: (content) => writePrivate(path, content),
    };
  }
}

function run(command: string, cwd: string): string | Problem {
  // The command may hold a secret, so it is in no argument list.
  const { status, stdout, stderr, error } = spawnSync("/bin/sh", ["-c", 'eval "$TSDEPLOY_COMMAND"'], {
    cwd,
    env: { ...process.env, TSDEPLOY_COMMAND: command },
    encoding: "utf8",
    maxBuffer: MAX_TEXT,
    stdio: ["inherit", "pipe", "pipe"],
  });
  if (status === 0) return stdout;
  return new Problem(
    "lookup",
    `the lookup's command ${error ? `cannot be run: ${cause(error)}` : `exited with status ${status}`}`,
    { output: stderr },
  );
}

function attempt<T>(verb: string, path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new Problem("password-file", `cannot ${verb} ${displayPath(path)}: ${cause(error)}`);
  }
}

/** A password is on the disk before any host gets it, and a file that exists is replaced in one step. */
function writePrivate(path: string, content: string): void {
  attempt("write", path, () => {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const existing = kindOf(path) && realpathSync(path);
    const target = existing ? `${existing}.${process.pid}.new` : path;
    writeFileSync(target, content, { mode: 0o600, flag: "wx", flush: true });
    if (existing) renameSync(target, existing);
  });
}
