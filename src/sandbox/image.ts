import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { Problem } from "../common/diagnostic.js";
import { packageRoot } from "../common/package-root.js";
import type { Progress } from "./backend.js";
import { exclusively, PATH, run } from "./machine.js";

const CACHE = "/var/cache/tsdeploy/sandbox";
const RECIPE = join(packageRoot, "sandbox");

const RECIPES = new Map([
  ["trixie", ["build-image.sh"]],
  ["forky", ["build-forky-image.sh", "build-image.sh"]],
]);

/** The folder of the nspawn hosts' image, built now if this recipe has never been built here. */
export function ensureImage(progress: Progress): Promise<string> {
  const system = process.env.TSDEPLOY_SANDBOX_SYSTEM || "trixie";
  const scripts = RECIPES.get(system);
  if (!scripts)
    throw new Problem("sandbox", `TSDEPLOY_SANDBOX_SYSTEM is "${system}"`, {
      hint: `use ${[...RECIPES.keys()].join(" or ")}`,
    });
  // In its own mount namespace, a build that is killed leaves nothing mounted inside the folder.
  return ensureBuilt(CACHE, scripts, ["--mount"], progress);
}

/**
 * Gives what a script of `sandbox/` has built into `cache`, and runs it first if that is not there. The first of `scripts`
 * is the one to run, and the others are those that it calls. It runs under `unshare`, with the options `namespaces`.
 */
export async function ensureBuilt(
  cache: string,
  scripts: readonly string[],
  namespaces: readonly string[],
  progress: Progress,
): Promise<string> {
  const paths = scripts.map((script) => resolve(RECIPE, script));
  const image = join(cache, recipeHash(paths));
  if (existsSync(image)) return image;
  return exclusively(`image-${basename(image)}`, async () => {
    if (existsSync(image)) return image;
    progress(`building the host image in ${cache}; this happens once and takes a few minutes`);
    // It holds setuid programs that never get updates, so no other user may reach it.
    mkdirSync(cache, { recursive: true, mode: 0o700 });
    const partial = `${image}.partial`;
    await run("unshare", ...namespaces, "rm", "-rf", "--one-file-system", partial);
    await build([...namespaces, "sh", paths[0] ?? "", partial, ...(await mirror())], progress);
    renameSync(partial, image);
    return image;
  });
}

function recipeHash(scripts: readonly string[]): string {
  const hash = createHash("sha256");
  for (const script of scripts) hash.update(readFileSync(script));
  for (const name of readdirSync(join(RECIPE, "files"), { recursive: true, encoding: "utf8" }).sort()) {
    const path = join(RECIPE, "files", name);
    if (statSync(path).isFile()) hash.update(name).update(readFileSync(path));
  }
  return hash.digest("hex").slice(0, 12);
}

/** The Debian mirror that this machine uses. With none, mmdebstrap picks its own. */
export async function mirror(): Promise<string[]> {
  if (process.env.TSDEPLOY_SANDBOX_MIRROR) return [process.env.TSDEPLOY_SANDBOX_MIRROR];
  const uris = await run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").catch(() => "");
  return uris
    .split("\n")
    .filter((uri) => uri.startsWith("http"))
    .slice(0, 1);
}

async function build(args: readonly string[], progress: Progress): Promise<void> {
  const child = spawn("unshare", args, {
    env: { ...process.env, PATH },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const log: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      log.push(line);
      const step = /^step: (.*)|^I: ((?:downloading|installing) .*?)\.*$/.exec(line);
      if (step) progress(step[1] ?? `  ${step[2]}`);
    });
  }
  if ((await new Promise((ended) => child.on("close", ended))) !== 0) {
    throw new Problem("sandbox", "the host image could not be built", {
      output: log.slice(-15).join("\n"),
      hint: "it needs a Debian mirror; TSDEPLOY_SANDBOX_MIRROR names one",
    });
  }
}
