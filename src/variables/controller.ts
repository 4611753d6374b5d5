import { spawnSync } from "node:child_process";
import { createHmac, randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { MAX_TEXT } from "../common/limits.js";
import { toText, UNKNOWN, Unknown } from "../common/value.js";
import { selectHosts } from "../project/host-pattern.js";
import { localSystem } from "../project/local-system.js";
import { cause, displayPath, kindOf } from "../project/text-file.js";
import type { ControllerLookups } from "../template/scope.js";
import { expandHome } from "../transport/ssh-config.js";
import { vetCommand, vetControllerPath } from "./trust.js";
import type { Variables } from "./variables.js";

/** What a run does on the controller for its templates. Each thing is done once, however often a task is planned. */
export class Controller {
  readonly now = new Date();
  /** With `validate`, no program runs. Only `apply` draws random numbers, and writes files. */
  purpose: "validate" | "read" | "apply" = "validate";
  private readonly key = randomBytes(32);
  private readonly outputs = new Map<string, string | Problem>();
  private readonly tasks = new Map<object, number>();

  output(command: string, folder: string): string {
    const key = `${folder}\0${command}`;
    const known = this.outputs.get(key) ?? run(command, folder);
    this.outputs.set(key, known);
    if (known instanceof Problem) throw known;
    return known;
  }

  seed(task: object, draw: string): string {
    if (!this.tasks.has(task)) this.tasks.set(task, this.tasks.size);
    return createHmac("sha256", this.key)
      .update(`${this.tasks.get(task)}\0${draw}`)
      .digest("hex");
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

export function controllerLookups(scope: Variables): ControllerLookups {
  const { around, play, where, locals } = scope;
  const { controller, project } = around.run;
  const base = play?.base.folders[0] ?? project.root;
  return {
    now: controller.now,
    system: localSystem,
    output(command, needed) {
      vetCommand(command, scope);
      return needed && controller.purpose !== "validate" && !around.unsure ? controller.output(command, base) : UNKNOWN;
    },
    randomSeed(draw) {
      if (controller.purpose !== "apply" || around.blind) return UNKNOWN;
      // One task may run for many items, and each needs its own number.
      const turn = Object.entries(locals).filter(
        ([name, value]) => !(value instanceof Unknown) && !name.startsWith("template_"),
      );
      return controller.seed(
        "action" in where ? (where.action as object) : (where.role ?? project),
        `${around.host.name}\0${toText(turn)}\0${draw}`,
      );
    },
    passwordFile(name) {
      vetControllerPath(name, scope);
      const path = resolve(base, expandHome(name));
      return {
        content: kindOf(path) && attempt("read", path, () => readFileSync(path, "utf8")),
        write: (content) => writePrivate(path, content),
      };
    },
    setting: (name) => project.config.listed(name),
    hosts: (pattern) => selectHosts(pattern, around.run.inventory).hosts,
    pluginFile: (kind, name) => project.content.fileOf(kind, name),
  };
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
