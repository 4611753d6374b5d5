import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { TestProject, tsdeploy } from "./project.js";

/** A repository as Ansible's users have one: the host web1 in `hosts`, and the playbook `site.yml`. */
export class Repository extends TestProject {
  inventory = join(this.root, "hosts");

  constructor(files = {}) {
    super({ hosts: "web1 ansible_host=web1.example ansible_user=root\n", ...files });
  }

  tasks(tasks, play = {}) {
    return this.write({ "site.yml": [{ hosts: "all", ...play, tasks }] });
  }

  load(options = {}) {
    return super.load({ ansible: true, playbook: join(this.root, "site.yml"), ...options });
  }

  /** Each diagnostic of `validate`, on a line with its place and its hint. */
  said(options = {}) {
    return this.validate(options).diagnostics.map(
      ({ severity, file, line, message, hint }) =>
        `${severity} ${file?.replace(/.*tsdeploy-test-\w+\//, "")}:${line} ${message}${hint ? ` (${hint})` : ""}`,
    );
  }

  run(args, env = {}) {
    return tsdeploy(args, { cwd: this.root, env });
  }

  /** The text of each file that the playbook puts in web1's /srv. */
  async rendered(args = ["hosts", "site.yml", "--ansible"], env = {}) {
    const { status, output } = await this.run(["render", ...args, "--out", "out"], env);
    if (status !== 0) throw new Error(output);
    const folder = join(this.root, "out/web1/srv");
    return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));
  }
}

/** A task that puts text in a file of /srv. */
export const put = (name, content) => ({ copy: { dest: `/srv/${name}`, content } });
