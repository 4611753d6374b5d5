// Compares lint with Podman.
//
//   node test/formats/lint-conformance.js generator PROGRAM       on 2,000 mutated sets of units, with a Quadlet generator's dry run
//   node test/formats/lint-conformance.js tests CHECKOUT VERSION  with the verdicts that the tests in a checkout of Podman expect
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parseUnit } from "../../dist/formats/quadlet/definitions.js";
import { keysOf } from "../../dist/formats/quadlet/keys.js";
import { lint } from "../../dist/formats/quadlet/lint/lint.js";
import { sectionOf, sourceNamed } from "../../dist/formats/quadlet/names.js";
import { mutatedSets, SOUND } from "./mutated-units.js";

const [what, given, release] = process.argv.slice(2);

function errorsIn(texts, version) {
  const files = Object.entries(texts).map(([path, text]) => ({
    ...sourceNamed(path, true),
    path,
    text,
    unit: parseUnit(text, true),
  }));
  return lint(files, { version })
    .findings.filter(({ severity }) => severity === "error")
    .map(({ message }) => message);
}

function* againstGenerator() {
  const version = spawnSync(given, ["-version"], { encoding: "utf8" }).stdout.trim();
  for (const texts of mutatedSets({ keysOf, sectionOf, sourceNamed }, { numRuns: 2000, seed: 1 })) {
    const folder = mkdtempSync(join(tmpdir(), "tsdeploy-lint-"));
    for (const [path, text] of Object.entries(texts)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    }
    const { status } = spawnSync(given, ["-dryrun"], { env: { QUADLET_UNIT_DIRS: folder } });
    rmSync(folder, { recursive: true });
    const changed = Object.entries(texts).filter(([path, text]) => text !== `${SOUND[path].join("\n")}\n`);
    yield { name: JSON.stringify(changed), refused: status !== 0, errors: errorsIn(texts, version) };
  }
}

/** Each table of Podman's tests lists a file and the files that it needs. One table has those that must be refused. */
function* againstTests() {
  const folder = join(given, "test/e2e/quadlet");
  for (const table of readFileSync(join(given, "test/e2e/quadlet_test.go"), "utf8").split("DescribeTable(").slice(1)) {
    for (const entry of table.split(/\bEntry\(/).slice(1)) {
      const [, ...quoted] = [...entry.matchAll(/"((?:[^"\\]|\\.)*)"/g)].map(([, text]) => text);
      const names = quoted.filter((name) => sourceNamed(name, true) && existsSync(join(folder, name)));
      const folders = names
        .flatMap((name) => [`${name}.d`, `${name.replace(/@.*\./, "@.")}.d`])
        .filter((name) => existsSync(join(folder, name)));
      const dropIns = folders.flatMap((name) => readdirSync(join(folder, name)).map((file) => `${name}/${file}`));
      const texts = Object.fromEntries(
        [...names, ...dropIns].map((name) => [name, readFileSync(join(folder, name), "utf8")]),
      );
      if (names.length > 0)
        yield { name: names[0], refused: /^"[^"]*expected error/.test(table), errors: errorsIn(texts, release) };
    }
  }
}

const results = [...(what === "generator" ? againstGenerator() : againstTests())];
const wrong = results.filter(({ refused, errors }) => refused !== errors.length > 0);
for (const { name, errors } of wrong) console.log(`${name}: ${errors[0] ?? "Podman refuses it, and lint does not"}`);
console.log(
  `lint agrees on ${results.length - wrong.length} of ${results.length}, of which Podman refuses ${results.filter(({ refused }) => refused).length}`,
);
process.exitCode = wrong.length > 0 ? 1 : 0;
