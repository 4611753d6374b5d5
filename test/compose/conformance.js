// Imports Compose projects, and compares each rendered role with what the real Compose resolves. It starts no container.
//
//   node test/compose/conformance.js compare CHECKOUTS   tries every Compose file below a folder, which it may add a .env to
//   node test/compose/conformance.js record              writes resolved.json for each project in test/compose/cases
//
// COMPOSE names the program, by default docker-compose. If QUADLET names Podman's generator, that must accept each role too.
import { spawnSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";
import { render } from "../../dist/commands/render.js";
import { findComposeFiles } from "../../dist/compose/find-files.js";
import { UnitFile } from "../../dist/formats/unit-file.js";
import { load } from "../../dist/index.js";
import { compare } from "./compare.js";

const [what, checkouts] = process.argv.slice(2);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const HOME = "/home/user";
const EXAMPLES = [".env.example", "env.example", "example.env", ".env.sample", ".env.template"];

function compose(files, env, ...args) {
  const cwd = dirname(files[0]);
  const named = files.flatMap((file) => ["-f", file]);
  const options = {
    cwd,
    encoding: "utf8",
    maxBuffer: 1 << 28,
    env: { PATH: process.env.PATH, HOME, PWD: cwd, ...env },
  };
  return spawnSync(
    process.env.COMPOSE ?? "docker-compose",
    [...named, "--profile", "*", "config", "--format", "json", ...args],
    options,
  );
}

function importInto(root, files) {
  mkdirSync(join(root, "inventories"));
  mkdirSync(join(root, "playbooks"));
  writeFileSync(join(root, "inventories/test.yml"), "all: { hosts: { web1.example: } }\n");
  writeFileSync(join(root, "playbooks/site.yml"), "- { hosts: all, roles: [app] }\n");
  const args = [
    here("../../bin/tsdeploy.js"),
    "import",
    "compose",
    ...files,
    "--no-override",
    "--role",
    "app",
    "--json",
  ];
  const report = JSON.parse(
    spawnSync(process.execPath, args, { cwd: root, encoding: "utf8", maxBuffer: 1 << 28 }).stdout,
  );
  const text = (path) =>
    existsSync(join(root, "roles/app", path)) ? readFileSync(join(root, "roles/app", path), "utf8") : "";
  const defaults = { ...parse(text("defaults/main.yml")), ...parse(text("defaults/main/secrets.yml")) };
  const unset = [...text("defaults/main.yml").matchAll(/^# (\w+):$/gm)].map(([, name]) => name);
  return { report, defaults, unset, schema: parse(text("meta/main.yml"))?.schema ?? {} };
}

/** The name that Compose has for each variable of the role, where just one name in the project's files fits. */
function composeNames(files, variables) {
  const dotenv = join(dirname(files[0]), ".env");
  const text = files.map((file) => readFileSync(file, "utf8")).join("\n");
  const used = [...text.matchAll(/(?<!\$)\$\{?(\w+)|^\s+(?:- (\w+)|(\w+):) *$/gm)].map((match) =>
    match.slice(1).join(""),
  );
  const set = existsSync(dotenv)
    ? [...readFileSync(dotenv, "utf8").matchAll(/\$\{(\w+)/g)].map(([, name]) => name)
    : [];
  const names = [...new Set([...used, ...set])];
  return new Map(
    variables.flatMap((variable) => {
      const fitting = names.filter((name) => `app_${name.toLowerCase().replace(/^app_/, "")}` === variable);
      return fitting.length === 1 && !variables.includes(`${variable}_2`) ? [[variable, fitting[0]]] : [];
    }),
  );
}

function tryProject(files, root) {
  const { report, defaults, unset, schema } = importInto(root, files);
  const allows = (name, value) =>
    [schema.properties?.[name] ?? {}, ...(schema.properties?.[name]?.allOf ?? [])].every(({ pattern = "" }) =>
      new RegExp(pattern, "u").test(value),
    );
  const names = composeNames(files, [...Object.keys(defaults), ...unset, ...(schema.required ?? [])]);
  const given = Object.fromEntries(
    (schema.required ?? []).map((name) => [name, ["7", "/srv/given"].find((value) => allows(name, value))]),
  );
  const envOf = (vars) =>
    Object.fromEntries(
      Object.entries(vars).flatMap(([name, value]) => (names.has(name) ? [[names.get(name), value]] : [])),
    );
  const errors = ({ diagnostics }) =>
    diagnostics.filter(({ severity }) => severity === "error").map(({ message, line }) => `${line}: ${message}`);

  const round = (vars, out) => {
    const theirs = compose(files, envOf(vars));
    if (theirs.status !== 0) return { refused: theirs.stderr.trim().split("\n").at(-1) };
    if (!report.ok) return { faults: errors(report) };
    const rendered = render(
      load({ inventory: join(root, "inventories/test.yml"), extraVars: [JSON.stringify(vars)] }),
      { out: join(root, out) },
    );
    if (!rendered.ok) return { faults: errors(rendered) };
    const host = join(root, out, "web1.example");
    const rows = compare({
      resolved: JSON.parse(theirs.stdout),
      rendered: host,
      role: "app",
      folder: dirname(files[0]),
      home: HOME,
      profiles: defaults.app_profiles,
      UnitFile,
    });
    const faults = rows
      .filter((row) => row.compose !== row.role)
      .map((row) => `${row.path}: ${row.compose} in Compose, ${row.role} in the role`);
    if (process.env.QUADLET) {
      const made = spawnSync(process.env.QUADLET, ["-dryrun"], {
        encoding: "utf8",
        env: { QUADLET_UNIT_DIRS: join(host, "etc/containers/systemd") },
        maxBuffer: 1 << 28,
      });
      if (made.status !== 0)
        faults.push(
          `the generator: ${made.stderr
            .split("\n")
            .filter((line) => !line.includes("Loading"))
            .join(" ")}`,
        );
    }
    return { faults, fields: rows.length };
  };
  const first = round(given, "first");
  if (first.refused || first.faults.length > 0) return first;

  // Each variable that the role has kept gets another value, here and in Compose's environment.
  const other = (value = "8") =>
    /\d+$/.test(value) ? value.replace(/\d$/, (digit) => (Number(digit) + 1) % 10 || 1) : `${value}2`;
  const viaEnvFile = files.some((file) => /env_file/.test(readFileSync(file, "utf8")));
  const changed = [...names.keys()]
    .filter(
      (name) =>
        !(name in given) &&
        name !== "app_profiles" &&
        !defaults[name]?.includes("{{") &&
        !(viaEnvFile && name in defaults),
    )
    .map((name) => [name, other(defaults[name])])
    .filter(([name, value]) => allows(name, value));
  const second = changed.length > 0 ? round({ ...given, ...Object.fromEntries(changed) }, "second") : { refused: true };
  if (second.refused) return first;
  return {
    faults: second.faults.map((fault) => `with other values, ${fault}`),
    fields: first.fields,
    changed: changed.length,
  };
}

if (what === "record") {
  for (const name of readdirSync(here("cases"))) {
    const folder = here(`cases/${name}`);
    const { status, stdout, stderr } = compose(findComposeFiles([folder], true), {});
    if (status !== 0) throw new Error(`${name}: ${stderr}`);
    const portable = stdout.replaceAll(here("cases"), "/project/cases");
    writeFileSync(join(folder, "resolved.json"), `${JSON.stringify(JSON.parse(portable))}\n`);
  }
} else {
  const totals = { agree: 0, differ: 0, "refused by Compose": 0, fields: 0, "variables changed": 0 };
  const found = readdirSync(checkouts, { recursive: true }).filter((path) =>
    /^(docker-)?compose(?!\.override)[\w.-]*\.ya?ml$/.test(basename(path)),
  );
  for (const file of found.sort().map((path) => resolve(checkouts, path))) {
    const example = EXAMPLES.map((name) => join(dirname(file), name)).find(existsSync);
    if (example && !existsSync(join(dirname(file), ".env"))) copyFileSync(example, join(dirname(file), ".env"));
    const root = mkdtempSync(join(tmpdir(), "tsdeploy-compose-"));
    const { refused, faults = [], fields = 0, changed = 0 } = tryProject(findComposeFiles([file], true), root);
    rmSync(root, { recursive: true });
    totals[refused ? "refused by Compose" : faults.length > 0 ? "differ" : "agree"]++;
    totals.fields += fields;
    totals["variables changed"] += changed;
    for (const line of refused ? [`Compose refuses it: ${refused}`] : faults)
      console.log(`${relative(checkouts, file)}: ${line}`);
  }
  console.log(totals);
  process.exitCode = totals.differ > 0 ? 1 : 0;
}
