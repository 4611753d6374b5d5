import { checkCatalogue } from "../modules/checks/index.js";
import { moduleCatalogue } from "../modules/index.js";
import type { Project } from "../project/model.js";
import { type ProjectOptions, readProject } from "../project/project.js";

/** Reads a project. What is wrong with it appears in the report of whatever is done with it. */
export function load(options: ProjectOptions): Project {
  return readProject(options, moduleCatalogue, checkCatalogue);
}

/** The same without any playbook, for commands that concern every stack on a host. */
export function loadInventory(options: ProjectOptions): Project {
  return readProject(options, moduleCatalogue, checkCatalogue, "ignored");
}

/** The same with the playbook if there is one. */
export function loadAnyway(options: ProjectOptions): Project {
  return readProject(options, moduleCatalogue, checkCatalogue, "optional");
}
