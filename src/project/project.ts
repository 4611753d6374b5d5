import { basename, dirname, join, resolve } from "node:path";
import { Problems } from "../common/diagnostic.js";
import { packageRoot } from "../common/package-root.js";
import { whole as wholeOf } from "../common/source.js";
import { AnsibleContent } from "./ansible/content.js";
import { withDynamicGroups } from "./ansible/dynamic-groups.js";
import { checkExports } from "./exports.js";
import { readExtraVars } from "./extra-vars.js";
import { directivesFor } from "./include.js";
import { NOTHING } from "./inherit.js";
import { inventoryFolder, readInventory } from "./inventory.js";
import type { VaultOptions } from "./keyring.js";
import { Keyring } from "./keyring.js";
import { findLayout, isHostList, type LayoutOptions } from "./layout.js";
import { type Catalogues, findYaml, Loader } from "./loader.js";
import type { Layer, Project } from "./model.js";
import { readPlaybook, warnOfUnmatched } from "./playbook.js";
import { Sources } from "./sources.js";
import { displayPath, kindOf } from "./text-file.js";
import { YamlNode } from "./yaml.js";

export interface ProjectOptions extends LayoutOptions, VaultOptions {
  /** Each as `-e` takes it. */
  readonly extraVars?: readonly string[];
  /** What to take for the answers to `vars_prompt`, by the variable's name. */
  readonly answers?: Readonly<Record<string, string>>;
  /** Every host joins the group `sandbox`. */
  readonly sandbox?: boolean;
}

/** Reads all of a project that it can, and never throws for what is wrong with it. */
export function readProject(
  options: ProjectOptions,
  cataloguesFor: (ansible: boolean) => Catalogues,
  playbook: "required" | "optional" | "ignored" = "required",
): Project {
  const layout = findLayout(options);
  const { root, ansible, config, inventories } = layout;
  const configured = [
    ...(config.paths("vault_identity_list", ",") ?? []),
    ...(config.paths("vault_password_file", "\0") ?? []).map((file) => `default@${file}`),
  ];
  const sources = new Sources(new Keyring(options, configured), ansible ? "jinja" : "handlebars");
  const content = new AnsibleContent(config);
  const catalogues = cataloguesFor(ansible);
  const loader = new Loader(
    { ...catalogues, modules: new Map([...catalogues.modules, ...directivesFor(ansible)]) },
    sources,
    content,
  );
  loader.diagnostics.add(...layout.diagnostics.all);
  loader.answers = options.answers ?? {};
  const extraVars = readExtraVars(options.extraVars ?? [], loader);
  loader.extraVars = extraVars;

  const playbookPath = findPlaybook(options.playbook, root, content);
  const inventoryOnly =
    playbook === "ignored" || (playbook === "optional" && (playbookPath ?? options.playbook) === undefined);
  const searchPath = [...new Set([dirname(playbookPath ?? join(root, "site")), root])];
  const own = [root, ...searchPath].map((folder) => resolve(folder, "roles"));
  const roleFolders = [
    ...new Set([...(ansible ? [...own.slice(1, 2), ...config.roleFolders, ...own] : own), join(packageRoot, "roles")]),
  ];
  const files = inventories.filter((each) => !ansible || !isHostList(each));
  const inventoryPath = files[0] ?? join(root, "hosts");
  const variableFolders = [...new Set([...files.map(inventoryFolder), searchPath[0] ?? root])];
  const sandbox = options.sandbox === true;
  if (inventories.length === 0 && !ansible) loader.diagnostics.error("usage", "no inventory is named");
  const inventory = readInventory(inventories, variableFolders, sandbox, loader);
  if (playbookPath === undefined && !inventoryOnly && files.every(kindOf)) {
    const wanted = options.playbook ?? displayPath(join(root, "playbooks/site.yml"));
    loader.diagnostics.error("file", `there is no playbook ${wanted}`, {
      hint: "name the playbook after the inventory",
    });
  }
  const magic = {
    playbook_dir: searchPath[0] ?? root,
    inventory_dir: inventoryFolder(inventoryPath),
    groups: Object.fromEntries([...inventory.groups].map(([name, hosts]) => [name, hosts as string[]])),
  };
  loader.magic = new Map(
    Object.entries(magic).map(([name, value]) => [name, new YamlNode(value, wholeOf({ path: name, text: "" }))]),
  );
  const written =
    playbookPath === undefined || inventoryOnly
      ? []
      : readPlaybook(
          [playbookPath],
          { inventory, roleFolders, searchPath, loader },
          { ...NOTHING, settings: config.keywords },
        );
  const plays = ansible ? withDynamicGroups(written, inventory) : written;
  warnOfUnmatched(plays, inventory, loader);
  checkExports(plays, roleFolders, loader.diagnostics);

  const { all: diagnostics } = loader.diagnostics;
  const whole =
    (playbookPath !== undefined || inventoryOnly) &&
    loader.whole &&
    !layout.diagnostics.failed &&
    !diagnostics.some(({ code }) => ["role", "cycle", "inventory", "usage"].includes(code));
  const names = [inventoryPath, playbookPath ?? "site"].map((path) => basename(path).replace(/\.(ya?ml|ini)$/, ""));
  const variablesIn = (path: string): Layer => {
    const later = loader.fork();
    const layer = later.variables(path);
    if (later.diagnostics.failed) throw new Problems(later.diagnostics.all);
    return layer;
  };
  return {
    root,
    stack: layout.stack ?? [basename(root), ...names].join("/"),
    stackNamed: layout.stack !== undefined,
    searchPath,
    inventoryPath,
    ansible,
    config,
    configVariables: config.variables,
    content,
    sources,
    vault: sources.keyring,
    variablesIn,
    inventory,
    plays,
    extraVars,
    sandbox,
    diagnostics,
    whole,
  };
}

function findPlaybook(name: string | undefined, root: string, content: AnsibleContent): string | undefined {
  if (name === undefined) return findYaml(join(root, "playbooks/site")) ?? findYaml(join(root, "site"));
  const paths = [resolve(name), resolve(root, name), resolve(root, "playbooks", name)];
  const stems = [resolve(root, "playbooks", name), ...content.inCollections(name, "playbooks")];
  return paths.find((path) => kindOf(path) === "file") ?? stems.map(findYaml).find(Boolean);
}
