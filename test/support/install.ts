import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../src/common/package-root.js";
import { exec, scratch } from "./project.js";

async function npm(cwd, ...args) {
  const { status, stdout, output } = await exec(
    "npm",
    [...args, "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"],
    { cwd },
  );
  if (status !== 0) throw new Error(`npm ${args.join(" ")}: ${output}`);
  return stdout.trim();
}

/** What `npm pack` makes. It packs a copy that does not build again, since other tests are using the build. */
export async function tarball() {
  const copy = scratch();
  cpSync(packageRoot, copy, { recursive: true, filter: (path) => !/\/(node_modules|\.git|test)$/.test(path) });
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(copy, "package.json"), "utf8"));
  writeFileSync(join(copy, "package.json"), JSON.stringify(manifest));
  return join(copy, await npm(copy, "pack", "--silent"));
}

/** A folder outside the checkout, with packages installed and no script of theirs run. */
export async function install(...args) {
  const folder = scratch();
  writeFileSync(join(folder, "package.json"), "{}");
  await npm(folder, "install", ...args);
  return folder;
}

/** The folder that holds another release's `node`. */
export async function nodeFolder(major) {
  const name = `node-linux-${process.arch}`;
  return join(await install(`${name}@${major}`, "--no-bin-links"), "node_modules", name, "bin");
}
