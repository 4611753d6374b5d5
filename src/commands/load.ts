import { checkCatalogue } from "../modules/checks/index.js";
import { alsoInAnsible, moduleCatalogue } from "../modules/index.js";
import type { Catalogues } from "../project/loader.js";
import type { Project } from "../project/model.js";
import { type ProjectOptions, readProject } from "../project/project.js";

function catalogues(ansible: boolean): Catalogues {
  return { modules: moduleCatalogue(ansible), checks: checkCatalogue, alsoInAnsible };
}

/** Reads a project. What is wrong with it appears in the report of whatever is done with it. */
export function load(options: ProjectOptions): Project {
  return readProject(options, catalogues);
}

/** Reads a project without any playbook, for commands that concern every stack on a host. */
export function loadInventory(options: ProjectOptions): Project {
  return readProject(options, catalogues, "ignored");
}

/** Reads a project, with its playbook if there is one. */
export function loadAnyway(options: ProjectOptions): Project {
  return readProject(options, catalogues, "optional");
}
