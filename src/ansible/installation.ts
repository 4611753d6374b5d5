import { spawnSync } from "node:child_process";
import { accessSync, constants, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { packageRoot } from "../common/package-root.js";
import { isMap, member, parseJson, type ValueMap } from "../common/value.js";
import type { AnsibleContent } from "../project/ansible/content.js";

/** The folders in which Ansible is to look for the project's own content, by the name of its setting. */
export type SearchPaths = Readonly<Record<string, readonly string[]>>;

export function searchPathsOf(content: AnsibleContent): SearchPaths {
  return {
    collections_path: content.collectionFolders,
    library: content.folders("library"),
    module_utils: content.folders("module_utils"),
    action_plugins: content.folders("action_plugins"),
  };
}

export function isInstalled(): boolean {
  return (process.env.PATH ?? "").split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, "ansible-playbook"), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** A private folder in which one of Ansible's programs runs. None of the user's own settings reach that program. */
export class Workspace {
  readonly folder = mkdtempSync(join(tmpdir(), "tsdeploy-ansible-"));
  readonly environment: NodeJS.ProcessEnv;

  constructor(paths: SearchPaths) {
    const settings = {
      ...Object.fromEntries(
        Object.entries(paths)
          .filter(([, folders]) => folders.length > 0)
          .map(([name, folders]) => [name, folders.join(":")]),
      ),
      config: this.write("ansible.cfg", ""),
      local_temp: join(this.folder, "tmp"),
      connection_plugins: join(packageRoot, "ansible/connection_plugins"),
      callback_plugins: join(packageRoot, "ansible/callback_plugins"),
      stdout_callback: "tsdeploy",
      pipelining: "1",
      // A module would write its arguments to the host's journal.
      no_target_syslog: "1",
      python_interpreter: "auto_silent",
      deprecation_warnings: "0",
      nocolor: "1",
    };
    this.environment = {
      ...Object.fromEntries(
        Object.entries(process.env).filter(([name]) => !name.startsWith("ANSIBLE_") || name === "ANSIBLE_HOME"),
      ),
      ...Object.fromEntries(Object.entries(settings).map(([name, value]) => [`ANSIBLE_${name.toUpperCase()}`, value])),
      LC_ALL: process.platform === "darwin" ? "en_US.UTF-8" : "C.UTF-8",
      PYTHONDONTWRITEBYTECODE: "1",
    };
  }

  /** Gives the file's path. */
  write(name: string, content: string): string {
    writeFileSync(join(this.folder, name), content, { mode: 0o600 });
    return join(this.folder, name);
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** The documented options of each module that Ansible has, by the name that it was asked for under. */
export function describeModules(names: readonly string[], paths: SearchPaths): Map<string, ValueMap> {
  const workspace = new Workspace(paths);
  try {
    const { status, stdout, stderr, error } = spawnSync("ansible-doc", ["--type", "module", "--json", "--", ...names], {
      cwd: workspace.folder,
      env: workspace.environment,
      encoding: "utf8",
      maxBuffer: 1 << 28,
      stdio: ["ignore", "pipe", "pipe"],
    });
    const documents = status === 0 ? parseJson(stdout) : undefined;
    if (isMap(documents))
      return new Map(
        Object.entries(documents).map(([name, each]) => {
          const options = member(member(each, "doc") ?? null, "options");
          return [name, isMap(options) ? options : {}];
        }),
      );
    // One module whose manual cannot be read spoils the answer for all. That module exists, and may still run.
    if (status === 1 && names.length > 1) return new Map(names.flatMap((name) => [...describeModules([name], paths)]));
    if (status === 1 && /documentation/.test(stderr)) return new Map(names.map((name) => [name, {}]));
    if (status === 1 && /removed/.test(stderr)) return new Map();
    throw new Problem("needs-ansible", "ansible-doc does not run", {
      output: error?.message ?? stderr,
      hint: "install ansible-core, or repair it",
    });
  } finally {
    workspace.remove();
  }
}
