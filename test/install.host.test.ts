import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { packageRoot } from "../src/common/package-root.js";
import { Sandbox } from "../src/sandbox/sandbox.js";
import { blocksOf } from "./support/docs.js";
import { install, nodeFolder, tarball } from "./support/install.js";
import { exec } from "./support/project.js";
import { followTutorial, TUTORIAL } from "./support/tutorial.js";

const TSDEPLOY_SANDBOX = `install-${process.pid}`;
afterAll(() => new Sandbox(TSDEPLOY_SANDBOX).down());
const [folder, node24] = [await install(await tarball()), await nodeFolder(24)];
const project = join(folder, "my-hosts");

function shell(script, cwd, ...path) {
  const PATH = [...path, join(folder, "node_modules/.bin"), process.env.PATH].join(":");
  return exec("sh", ["-c", `unset FORCE_COLOR; ${script}`], { cwd, env: { PATH, TSDEPLOY_SANDBOX } });
}

test("the tutorial works as it is written, with the package from a tarball", () =>
  followTutorial((script, first) => shell(script, first ? folder : project)));

test("on Node 24 it deploys, and so does the library's example", async () => {
  writeFileSync(
    join(project, "deploy.mjs"),
    blocksOf("docs/reference/scripting.md").find(({ language }) => language === "js").code,
  );
  const script = `set -e; node --version; tsdeploy apply inventories/prod.yml --sandbox --settle 0 -e hello_greeting=New; node deploy.mjs
    ${TUTORIAL.at(-1).code}`;
  const { stdout, stderr } = await shell(script, project, node24);
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/^v24\..*1 restart.*^server1 changed 2\nremoved server1\n$/ms),
    "",
  ]);
});

test("it installs from a git URL", async () => {
  const cwd = await install(`git+file://${packageRoot}`);
  const { stdout } = await shell(
    "tsdeploy init && tsdeploy validate inventories/prod.yml",
    cwd,
    join(cwd, "node_modules/.bin"),
  );
  expect(stdout).toMatch(/valid for 1 host\n$/);
});
