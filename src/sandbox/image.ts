import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Problem } from "../common/diagnostic.js";
import { packageRoot } from "../common/package-root.js";
import { exclusively, PATH, run } from "./machine.js";

const CACHE = "/var/cache/tsdeploy/sandbox";
const RECIPE = join(packageRoot, "sandbox");

/** The folder of the host image, built now if this recipe has never been built here. */
export async function ensureImage(progress: (text: string) => void): Promise<string> {
  const image = join(CACHE, recipeHash());
  if (existsSync(image)) return image;
  return exclusively("image", async () => {
    if (existsSync(image)) return image;
    progress(`building the host image in ${CACHE}; this happens once and takes a few minutes`);
    // It holds setuid programs that never get updates, so no other user may reach it.
    mkdirSync(CACHE, { recursive: true, mode: 0o700 });
    const partial = `${image}.partial`;
    rmSync(partial, { recursive: true, force: true });
    await build(partial, progress);
    renameSync(partial, image);
    return image;
  });
}

function recipeHash(): string {
  const hash = createHash("sha256").update(readFileSync(join(RECIPE, "build-image.sh")));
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

async function build(out: string, progress: (text: string) => void): Promise<void> {
  // In its own mount namespace, a build that is killed leaves nothing mounted inside the folder.
  const child = spawn("unshare", ["--mount", "sh", join(RECIPE, "build-image.sh"), out, ...(await mirror())], {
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
  if ((await new Promise((resolve) => child.on("close", resolve))) !== 0) {
    throw new Problem("sandbox", "the host image could not be built", {
      output: log.slice(-15).join("\n"),
      hint: "it needs a Debian mirror; TSDEPLOY_SANDBOX_MIRROR names one",
    });
  }
}
