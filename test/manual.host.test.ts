import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { demoScenes } from "../scripts/demo-scenes.js";
import { packageRoot } from "../src/common/package-root.js";
import { Sandbox } from "../src/sandbox/sandbox.js";
import { blocksOf, openingOf } from "./support/docs.js";
import { exec, scratch } from "./support/project.js";
import { follow } from "./support/tutorial.js";

const TSDEPLOY_SANDBOX = `manual-${process.pid}`;
afterEach(async () => {
  vi.unstubAllEnvs();
  await new Sandbox(TSDEPLOY_SANDBOX).down();
});

const pagesIn = (folder) => readdirSync(join(packageRoot, "docs", folder)).map((name) => `docs/${folder}/${name}`);

/** A reader's shell in an empty folder. It has tsdeploy on its PATH, and stays in the folder to which a script has gone. */
function readersShell() {
  const [home, bin] = [scratch(), scratch()];
  const place = join(bin, "place");
  mkdirSync(join(home, "work"));
  writeFileSync(place, join(home, "work"));
  symlinkSync(join(packageRoot, "bin/tsdeploy.js"), join(bin, "tsdeploy"));
  return (script) =>
    exec("sh", ["-c", `unset FORCE_COLOR; trap 'printf %s "$PWD" > ${place}' EXIT\n${script}`], {
      cwd: readFileSync(place, "utf8"),
      env: { PATH: `${bin}:${process.env.PATH}`, TSDEPLOY_SANDBOX },
    });
}

test.each(pagesIn("guides"))("%s works as it is written", (page) => follow(blocksOf(page), readersShell()));

test("the example at the top of each page works as it is written", async () => {
  const pages = [...pagesIn("reference"), ...pagesIn("how-it-works")].filter((page) => openingOf(page).length > 0);
  expect(pages.length).toBeGreaterThan(9);
  const shell = readersShell();
  const first = await shell("tsdeploy init start && tsdeploy apply start/inventories/prod.yml --sandbox");
  expect(first.status, first.output).toBe(0);
  for (const page of pages) {
    await shell("rm -r start; tsdeploy init start; cd start");
    await follow(openingOf(page), shell);
    await shell("cd ..");
  }
});

test("the README's role gets the GID that the host has chosen", async () => {
  const shell = readersShell();
  const start = `tsdeploy init; echo '[{ hosts: all, become: true, roles: [podman, app, postgresql] }]' > playbooks/site.yml; tsdeploy sandbox up server1
    tsdeploy sandbox ssh server1 "podman import --change 'CMD sleep 1d' /srv/sandbox/images/busybox.tar registry.example/app:2"`;
  const blocks = [
    ["sh", start],
    ...blocksOf("README.md").flatMap(({ language, code }) => (language === "yaml" ? [[language, code]] : [])),
    ["sh", "tsdeploy plan inventories/prod.yml --sandbox"],
    ["text", "GroupAdd=(known after apply)"],
    ["sh", "tsdeploy apply inventories/prod.yml --sandbox"],
    ["sh", "tsdeploy exec inventories/prod.yml app --sandbox -- sh -c 'id -G | grep -w $(stat -c %g /run/postgresql)'"],
  ];
  await follow(
    blocks.map(([language, code]) => ({ language, code })),
    shell,
  );
});

test("the demo fits on two screens, and prints what the README's picture shows", async () => {
  vi.stubEnv("TSDEPLOY_SANDBOX", TSDEPLOY_SANDBOX);
  vi.stubEnv("FORCE_COLOR", "0");
  await new Sandbox(TSDEPLOY_SANDBOX).up([{ name: "web1" }]);
  const printed = [];
  await demoScenes((text) => printed.push(...text.split("\n")));
  const picture = readFileSync(join(packageRoot, "docs/demo.svg"), "utf8").replace(/<[^>]*>/g, "");
  for (const line of ["+GREETING=Welcome", "rolled back to generation 1", "web1  rolled back", "valkey: "])
    expect([printed.join("\n"), picture]).toEqual([expect.stringContaining(line), expect.stringContaining(line)]);
  expect(printed.length).toBeLessThan(90);
});
