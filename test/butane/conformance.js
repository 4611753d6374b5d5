// Runs a folder of cases that the real Butane has judged: accept/NAME.bu with NAME.ign, reject/NAME.bu, files/ and canonical.mjs.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { readButane } from "../../dist/butane/read.js";
import { toIgnition } from "../../dist/butane/translate.js";
import { position } from "../../dist/common/source.js";
import { readText } from "../../dist/project/text-file.js";

/** The line that each refusal must point at. */
const LINES = {
  "decimal-mode": 5,
  "duplicate-path": 7,
  "duplicate-user": 6,
  "enabled-without-install": 6,
  "inline-and-local": 6,
  "key-newer-than-spec": 6,
  "local-escapes-files-dir": 6,
  "local-missing": 6,
  "mirror-of-one": 6,
  "mount-unit-without-path": 5,
  "no-variant": 1,
  "overwrite-without-source": 5,
  "relative-path": 5,
  "setuid-before-1.7": 5,
  "unit-without-suffix": 5,
  "unknown-key": 6,
  "unknown-version": 2,
};

const [folder] = process.argv.slice(2);
const names = (kind) =>
  readdirSync(join(folder, kind))
    .filter((name) => name.endsWith(".bu"))
    .map((name) => name.slice(0, -3));
const canonical = (input) =>
  execFileSync(process.execPath, [join(folder, "canonical.mjs")], { input, encoding: "utf8" });

function translate(path) {
  try {
    const draft = readButane(readText(join(folder, path)));
    return {
      config: toIgnition(draft, { filesDir: join(folder, "files"), compress: true }),
      found: draft.diagnostics.all,
    };
  } catch (error) {
    if (!error.diagnostics) throw error;
    return { found: error.diagnostics };
  }
}

const results = names("accept").map((name) => ({ name, ...translate(`accept/${name}.bu`) }));
// All go through the comparison's program at once, which saves starting it for each.
const [ours, theirs] = [
  results.map(({ config }) => config ?? {}),
  results.map(({ name }) => JSON.parse(readFileSync(join(folder, `accept/${name}.ign`), "utf8"))),
].map((configs) => JSON.parse(canonical(JSON.stringify(configs))).map((each) => JSON.stringify(each)));
const failures = results.flatMap(({ name, found }, index) =>
  found.length > 0
    ? `${name}: ${found[0].message}`
    : ours[index] === theirs[index]
      ? []
      : `${name}:\n  ours   ${ours[index]}\n  theirs ${theirs[index]}`,
);
for (const name of names("reject")) {
  const lines = translate(`reject/${name}.bu`).found.map(({ span }) => span && position(span).line);
  if (lines.length === 0 || lines.some((line) => line !== LINES[name]))
    failures.push(`${name}: refused at [${lines}], and not at line ${LINES[name]} alone`);
}
console.log(
  `Butane: ${results.length} to accept, ${names("reject").length} to refuse, ${failures.length} wrong\n${failures.join("\n")}`,
);
process.exit(failures.length > 0 || results.length === 0 ? 1 : 0);
