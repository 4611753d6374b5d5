// Tries Ansible mode on other people's repositories. It applies nothing, and runs none of their programs on this machine.
//
//   node test/ansible/conformance.js validate LIST CHECKOUTS    validates each, and prints its errors
//   node test/ansible/conformance.js templates LIST CHECKOUTS   compares their templates with the real Ansible's results
//   node test/ansible/conformance.js modules LIST CHECKOUTS     counts their tasks that need no Ansible
//
// LIST has the columns repository, commit, root, playbook, inventory and note, with tabs between them. `modules` leaves out
// those whose note speaks of "Python plugins". CHECKOUTS has a folder OWNER+NAME for each.
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseDocument } from "yaml";
import { validate } from "../../dist/commands/validate.js";
import { Validation } from "../../dist/fleet/validation.js";
import { load } from "../../dist/index.js";
import { moduleFor } from "../../dist/modules/index.js";
import { BeyondUs } from "../../dist/modules/support/beyond-us.js";
import { tasksOf } from "../../dist/project/all-tasks.js";
import { HANDOVER } from "../../dist/project/model.js";
import { readSchema } from "../../scripts/editor-schemas.js";
import { withOracle } from "../../scripts/oracle.js";

const [what, list, checkouts] = process.argv.slice(2);
// This keeps a password script that a repository's ansible.cfg names from being run.
process.env.ANSIBLE_VAULT_PASSWORD_FILE = resolve(list);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const repositories = readFileSync(list, "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => line.split("\t"))
  .map(([name, , root, playbook, inventory, note]) => {
    const folder = resolve(checkouts, name.replace("/", "+"));
    return { name, folder, root: join(folder, root), playbook, inventory, note };
  });

/** Puts plain stand-ins in the place of a checkout's vaults, and copies each example of a file that is not committed. */
function standIn(folder) {
  for (const path of filesBelow(folder).filter((each) => statSync(each).size < 1 << 20)) {
    const text = readFileSync(path, "utf8");
    const real = path.replace(/[.-](example|template|sample|dist)(?=(\.ya?ml)?$)/, "");
    if (/\.ya?ml$/.test(real) && !existsSync(real)) writeFileSync(real, text);
    if (text.startsWith("$ANSIBLE_VAULT") || /^sops:/m.test(text)) writeFileSync(path, "{}\n");
    else if (text.includes("!vault"))
      writeFileSync(path, text.replace(/!vault +\|-?\s+\$ANSIBLE_VAULT\S*(\s+[\da-f]+(?=\n|$))+/g, '"stand-in"'));
  }
}

/** Validates a copy of a repository. What only its owner has, such as hosts and secrets, is made up and listed. */
function validateOne({ folder, root, playbook, inventory }, copy) {
  cpSync(folder, copy, { recursive: true, verbatimSymlinks: true });
  standIn(copy);
  process.chdir(root.replace(folder, copy));
  const [hosts, values, groups] = [resolve("stand-in.ini"), {}, new Set()];
  for (;;) {
    writeFileSync(hosts, `stand-in\n${[...groups].map((group) => `[${group}]\nstand-in\n`).join("")}`);
    const report = validate(
      load({
        inventory: inventory === "-" ? hosts : inventory,
        playbook,
        ansible: true,
        extraVars: [JSON.stringify(values)],
      }),
    );
    const before = groups.size + Object.keys(values).length;
    for (const { message } of report.diagnostics) {
      const [, group, name] =
        /^the inventory has no host or group "(\w+)"|^(?:the role \S+ needs )?"(\w+)"(?: is not defined)?$/.exec(
          message,
        ) ?? [];
      if (group) groups.add(group);
      if (name)
        values[name] = /ip$|addr/.test(name) ? "192.0.2.1" : /dir|path|home/.test(name) ? "/made-up" : "made-up";
    }
    if (groups.size + Object.keys(values).length === before) return { ...report, invented: Object.keys(values) };
  }
}

function validateAll() {
  const runnable = repositories.filter(({ playbook }) => playbook !== "-");
  const failed = runnable.filter((repository) => {
    const scratch = mkdtempSync(join(tmpdir(), "tsdeploy-conformance-"));
    const { ok, diagnostics, ansible_modules = [], invented } = validateOne(repository, join(scratch, "checkout"));
    process.chdir(tmpdir());
    rmSync(scratch, { recursive: true });
    console.log(
      `${ok ? "valid  " : "INVALID"} ${repository.name}${ok ? ` (${ansible_modules.length} modules by Ansible)` : ""}`,
    );
    if (invented.length > 0) console.log(`    made up: ${invented.join(" ")}`);
    for (const { code, message, file, line } of diagnostics.filter(({ severity }) => severity === "error"))
      console.log(`    ${code}: ${message} (${file}:${line})`);
    return !ok;
  });
  console.log(`${runnable.length - failed.length} of ${runnable.length} validate`);
}

function filesBelow(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true })
    .sort()
    .map((name) => join(folder, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** Each template gets its role's variables and those of the group `all`, but for any file that has a vault in it. */
function jobsOf({ name, folder, root }, facts) {
  const all = filesBelow(folder);
  const shared = all.filter((path) => /\/group_vars\/all(\.ya?ml|\/[^/]*\.ya?ml)$/.test(path));
  return all
    .filter((path) => /\.j2$|\/templates\//.test(path) && /\{[{%]/.test(readFileSync(path, "latin1")))
    .map((file) => {
      const role = file.includes("/templates/") ? file.slice(0, file.indexOf("/templates/")) : dirname(file);
      const own = (part) =>
        all.filter((path) => new RegExp(`^/${part}/main(\\.ya?ml|/.*\\.ya?ml)$`).test(path.replace(role, "")));
      const vars = [...own("defaults"), ...shared, ...own("vars")].filter(
        (path) => !/ANSIBLE_VAULT|^sops:/m.test(readFileSync(path, "utf8")),
      );
      return { repository: name, file, folders: [role, root], vars: [...vars, facts], invent: true };
    });
}

/** The file that tsdeploy would write, or why it would not. */
function ours({ file, folders: [role], vars }, invented, scratch) {
  const playbook = join(scratch, "site.json");
  const given = new Map([["web1", { ...JSON.parse(readFileSync(vars.at(-1), "utf8")), ...invented }]]);
  writeFileSync(
    playbook,
    JSON.stringify([
      { hosts: "all", vars_files: vars.slice(0, -1), tasks: [{ template: { src: file, dest: "/out" } }] },
    ]),
  );
  const project = load({ inventory: "web1,", playbook, ansible: true });
  project.plays[0]?.base.folders.unshift(role);
  let content;
  const { diagnostics } = new Validation(
    project,
    {},
    { given, onPlan: (_, { files }) => (content = files[0]?.content) },
  );
  return content ?? `(fails: ${diagnostics.all.find(({ severity }) => severity === "error")?.message})`;
}

async function compareTemplates() {
  const scratch = mkdtempSync(join(tmpdir(), "tsdeploy-conformance-"));
  const facts = join(scratch, "facts.json");
  // Some repositories have the same template in several places.
  const jobs = [
    ...new Map(
      repositories.flatMap((each) => jobsOf(each, facts)).map((job) => [readFileSync(job.file, "latin1"), job]),
    ).values(),
  ];
  const answers = await withOracle([], ({ on, upload }) => {
    const said = on("judge", "LC_ALL=C.UTF-8 ansible localhost -m setup 2> /dev/null");
    const { ansible_facts: found } = JSON.parse(said.slice(said.indexOf("{")));
    const short = Object.fromEntries(
      Object.entries(found).map(([name, value]) => [name.replace(/^ansible_/, ""), value]),
    );
    const magic = {
      inventory_hostname: "web1",
      groups: { all: ["web1"], ungrouped: ["web1"] },
      group_names: ["ungrouped"],
    };
    writeFileSync(facts, JSON.stringify({ ...found, ansible_facts: short, ...magic }));
    for (const folder of [scratch, ...repositories.map((each) => each.folder)]) upload(folder, folder);
    on("judge", "cat > /srv/oracle.py", readFileSync(here("../template/jinja/oracle.py")));
    return JSON.parse(on("judge", "LC_ALL=C.UTF-8 python3 /srv/oracle.py 2> /dev/null", JSON.stringify(jobs)));
  });
  const counts = { same: 0, different: 0, "random or timed": 0, "failing in Ansible": 0 };
  for (const [index, job] of jobs.entries()) {
    const { value, invented } = answers[index];
    const text = value === undefined ? undefined : ours(job, invented, scratch);
    const kind =
      value === undefined
        ? "failing in Ansible"
        : text === value
          ? "same"
          : typeof text === "string"
            ? "different"
            : "random or timed";
    counts[kind]++;
    if (kind === "same" || value === undefined) continue;
    const lines = [value, text.preview ?? text].map((each) => each.split("\n"));
    const at = lines[0].findIndex((line, number) => line !== lines[1][number]);
    console.log(`${kind}: ${job.file}:${at + 1}\n${lines.map((each) => `    ${JSON.stringify(each[at])}`).join("\n")}`);
  }
  rmSync(scratch, { recursive: true });
  console.log(counts);
  process.exitCode = counts.different > 0.01 * counts.same ? 1 : 0;
}

/** The tasks in a list of tasks or of plays, out of their blocks. */
function tasksIn(list) {
  const parts = ["pre_tasks", "tasks", "post_tasks", "handlers", "block", "rescue", "always"];
  return [list ?? []].flat().flatMap((entry) => {
    if (typeof entry !== "object" || entry === null) return [];
    return entry.hosts || entry.block ? parts.flatMap((part) => tasksIn(entry[part])) : [entry];
  });
}

/** The name of a task's module if Ansible would run it, as far as the arguments that are written out tell. */
function handedModule(task, playbook) {
  const name = Object.keys(task).find((key) => !(key in readSchema("task").properties) && !key.startsWith("with_"));
  if (!name || /(^|\.)(include|import)_|(^|\.)meta$/.test(name)) return undefined;
  writeFileSync(playbook, JSON.stringify([{ hosts: "all", tasks: [{ [name]: task[name], args: task.args }] }]));
  const [{ action } = {}] = load({ inventory: "web1,", playbook, ansible: true }).plays.flatMap(tasksOf);
  if (!action || action.schema === HANDOVER) return name;
  try {
    moduleFor(action.schema)?.check?.(action.args.value);
  } catch (error) {
    if (error instanceof BeyondUs) return name;
  }
  return undefined;
}

function countModules() {
  const scratch = mkdtempSync(join(tmpdir(), "tsdeploy-conformance-"));
  const [handed, totals] = [new Map(), { all: 0, native: 0 }];
  for (const { name, root } of repositories.filter(({ note }) => !note?.includes("Python plugins"))) {
    const tasks = filesBelow(root)
      .filter((path) => /\.ya?ml$/.test(path) && !/\/(molecule|\.git\w*)\//.test(path))
      .flatMap((path) => {
        const data = parseDocument(readFileSync(path, "utf8"), { version: "1.1", uniqueKeys: false }).toJS();
        return /\/(tasks|handlers)\//.test(path) || data?.[0]?.hosts ? tasksIn(data) : [];
      });
    const modules = tasks.flatMap((task) => handedModule(task, join(scratch, "site.json")) ?? []);
    for (const each of modules.map((module) => module.split(".").at(-1))) handed.set(each, (handed.get(each) ?? 0) + 1);
    totals.all += tasks.length;
    totals.native += tasks.length - modules.length;
    console.log(`${tasks.length - modules.length} of ${tasks.length}\t${name}`);
  }
  rmSync(scratch, { recursive: true });
  console.log(`by Ansible: ${[...handed].map((entry) => entry.join(" ")).join(", ")}`);
  console.log(
    `${totals.native} of ${totals.all} tasks (${((100 * totals.native) / totals.all).toFixed(1)}%) need no Ansible`,
  );
  process.exitCode = totals.native >= 0.95 * totals.all ? 0 : 1;
}

await { validate: validateAll, templates: compareTemplates, modules: countModules }[what]();
