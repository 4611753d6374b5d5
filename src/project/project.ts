import { basename, dirname, join, resolve } from "node:path";
import { Problems } from "../common/diagnostic.js";
import { packageRoot } from "../common/package-root.js";
import { checkExports } from "./exports.js";
import { readExtraVars } from "./extra-vars.js";
import { directiveCatalogue } from "./include.js";
import { inventoryFolder, readInventory } from "./inventory.js";
import type { VaultOptions } from "./keyring.js";
import { Keyring } from "./keyring.js";
import { type Catalogue, findYaml, Loader } from "./loader.js";
import type { Layer, Project } from "./model.js";
import { readPlaybook } from "./playbook.js";
import { displayPath, kindOf } from "./text-file.js";

export interface ProjectOptions extends VaultOptions {
  /** The path of the inventory. */
  readonly inventory: string;
  /** A path, or a name in the project's `playbooks/`. The default is `site`. */
  readonly playbook?: string;
  /** Each as `-e` takes it. */
  readonly extraVars?: readonly string[];
  /** Every host joins the group `sandbox`. */
  readonly sandbox?: boolean;
}

/** Reads all of a project that it can, and never throws for what is wrong with it. */
export function readProject(
  options: ProjectOptions,
  modules: Catalogue,
  checks: Catalogue,
  playbook: "required" | "optional" | "ignored" = "required",
): Project {
  const loader = new Loader(new Map([...modules, ...directiveCatalogue]), checks, new Keyring(options));
  const extraVars = readExtraVars(options.extraVars ?? [], loader);
  loader.extraVars = extraVars;
  const inventoryPath = resolve(options.inventory);
  const root = findRoot(dirname(inventoryPath)) ?? dirname(resolve(options.playbook ?? inventoryPath));
  const playbookPath = findPlaybook(options.playbook, root);
  const inventoryOnly =
    playbook === "ignored" || (playbook === "optional" && (playbookPath ?? options.playbook) === undefined);
  const searchPath = [...new Set([dirname(playbookPath ?? join(root, "site")), root])];
  const roleFolders = [...new Set([root, ...searchPath, packageRoot].map((folder) => resolve(folder, "roles")))];
  const variableFolders = [...new Set([inventoryFolder(inventoryPath), searchPath[0] ?? root])];
  const sandbox = options.sandbox === true;
  const inventory = readInventory(inventoryPath, variableFolders, sandbox, loader);
  if (playbookPath === undefined && !inventoryOnly && kindOf(inventoryPath)) {
    const wanted = options.playbook ?? displayPath(join(root, "playbooks/site.yml"));
    loader.diagnostics.error("file", `there is no playbook ${wanted}`, {
      hint: "name the playbook after the inventory",
    });
  }
  const plays =
    playbookPath === undefined || inventoryOnly
      ? []
      : readPlaybook([playbookPath], { inventory, roleFolders, searchPath, loader });
  checkExports(plays, roleFolders, loader.diagnostics);
  const { all: diagnostics } = loader.diagnostics;
  const whole =
    (playbookPath !== undefined || inventoryOnly) &&
    loader.whole &&
    !diagnostics.some(({ code }) => ["role", "cycle", "inventory", "usage"].includes(code));
  const stack = [
    basename(root),
    ...[inventoryPath, playbookPath ?? "site"].map((path) => basename(path).replace(/\.(ya?ml|ini)$/, "")),
  ].join("/");
  const variablesIn = (path: string): Layer => {
    const later = loader.fork();
    const layer = later.variables(path);
    if (later.diagnostics.failed) throw new Problems(later.diagnostics.all);
    return layer;
  };
  return {
    root,
    stack,
    searchPath,
    inventoryPath,
    vault: loader.keyring,
    variablesIn,
    inventory,
    plays,
    extraVars,
    sandbox,
    diagnostics,
    whole,
  };
}

export function findRoot(folder: string): string | undefined {
  if (["playbooks", "roles"].some((name) => kindOf(join(folder, name)) === "folder")) return folder;
  return dirname(folder) === folder ? undefined : findRoot(dirname(folder));
}

function findPlaybook(name: string | undefined, root: string): string | undefined {
  if (name === undefined) return findYaml(join(root, "playbooks/site")) ?? findYaml(join(root, "site"));
  const paths = [resolve(name), resolve(root, name), resolve(root, "playbooks", name)];
  return paths.find((path) => kindOf(path) === "file") ?? findYaml(resolve(root, "playbooks", name));
}
