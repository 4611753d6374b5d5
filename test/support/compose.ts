import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { render } from "../../src/commands/render.js";
import { UnitFile } from "../../src/formats/unit-file.js";
import { errors, scratch, TestProject, tsdeploy } from "./project.js";

/** Imports a Compose file as the role `app` of a new project. */
export async function imported(compose, files = {}, args = ["compose.yml"]) {
  const project = new TestProject({
    ...(compose !== undefined && { "compose.yml": compose }),
    "playbooks/site.yml": [{ hosts: "all", roles: ["app"] }],
    ...files,
  });
  const run = () => tsdeploy(["import", "compose", ...args, "--role", "app", "--json"], { cwd: project.root });
  const { status, stdout } = await run();
  const { diagnostics } = JSON.parse(stdout);
  const path = (name) => join(project.root, "roles/app", name);
  const read = (name) => parse(readFileSync(path(name), "utf8"));
  const rendered = (vars = {}) => {
    const out = scratch();
    const report = render(project.load({ vars }), { out });
    if (!report.ok) throw new Error(JSON.stringify(errors(report)));
    const folder = join(out, "web1");
    const text = (file) => readFileSync(join(folder, file), "utf8");
    const unit = (name) => text(`etc/containers/systemd/app-${name}`);
    return {
      folder,
      unit,
      warnings: report.diagnostics,
      env: (service) => text(`opt/app/app-${service}.env`),
      all: (service, key, section = "Container") => UnitFile.parse(unit(`${service}.container`)).all(section, key),
    };
  };
  const said = (code) => diagnostics.filter((each) => each.code === code);
  return { project, run, status, stdout, diagnostics, said, path, read, rendered };
}
