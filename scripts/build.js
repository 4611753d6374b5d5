// Compiles the source, and each schema into a validator, so that no run waits for ajv's compiler.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Ajv } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import { build } from "esbuild";
import { bundle } from "./bundle.js";
import { writeEditorSchemas } from "./editor-schemas.js";

const root = fileURLToPath(new URL("..", import.meta.url));
rmSync(join(root, "dist"), { recursive: true, force: true });

for (const name of readdirSync(join(root, "schemas"), { recursive: true }).filter((each) => each.endsWith(".json"))) {
  // Descriptions are for editors and the manual, and would only slow each start.
  const schema = JSON.parse(readFileSync(join(root, "schemas", name), "utf8"), (key, value) =>
    key === "description" && typeof value === "string" ? undefined : value,
  );
  const ajv = new Ajv({
    allErrors: true,
    verbose: true,
    allowUnionTypes: true,
    strictTypes: false,
    keywords: [
      "expected",
      "aliasOf",
      "freeForm",
      "expressions",
      "hostPath",
      "json",
      "secret",
      "commas",
      "partial",
      "since",
      "fcosOnly",
    ],
    code: { source: true },
  });
  const code = standalone(ajv, ajv.compile(schema));
  const target = join(root, "dist/validators", name.replace(/\.json$/, ".cjs"));
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, `${code}\nmodule.exports.schema = ${JSON.stringify(schema)};\n`);
}

await build({ absWorkingDir: root, entryPoints: ["src/**/*.ts"], outdir: "dist", target: "node20", logLevel: "error" });
await writeEditorSchemas();
await bundle();

// A copy that builds itself after an install has no TypeScript, and does without the library's types.
const tsc = join(root, "node_modules/.bin/tsc");
if (existsSync(tsc))
  process.exitCode = spawnSync(tsc, ["--emitDeclarationOnly"], { cwd: root, stdio: "inherit" }).status ?? 1;
