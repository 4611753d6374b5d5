import { whole } from "../../src/common/source.js";
import { Validation } from "../../src/fleet/validation.js";
import { load } from "../../src/index.js";
import { Template } from "../../src/template/template.js";
import { startingVariables } from "../../src/variables/offline.js";

/** The variables with which the first host begins the first play of a project in Ansible mode. Lookups may run programs. */
export function startingScope(playbook, options = {}) {
  const project = load({ inventory: "web1,", playbook, ansible: true, ...options });
  const { run, diagnostics } = new Validation(project, {}, { connectOnly: true });
  if (!run) throw new Error(diagnostics.all.map(({ message }) => message).join("\n"));
  return startingVariables(run, run.inventory.host("web1"), project.plays[0]);
}

/** A template as a file has it, or as a string in YAML does. */
export function jinja(text, isString = false) {
  return new Template(text, whole({ path: "test.j2", text, language: "jinja" }), isString ? undefined : {});
}
