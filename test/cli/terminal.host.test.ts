import { expect, test } from "vitest";
import { sharedHost } from "../support/host.js";
import { BIN, exec } from "../support/project.js";

const host = await sharedHost();
const project = host
  .project()
  .tasks([{ command: "sleep 0.5" }, { copy: { dest: "/srv/term", content: "new\n", mode: "0600" } }]);

/** Runs a command on a pseudo-terminal. */
async function onTerminal(command, env = {}) {
  const line = `stty cols 100 rows 30; "${process.execPath}" "${BIN}" ${command} inventories/test.yml --sandbox`;
  return (
    await exec("script", ["--quiet", "--command", line, "/dev/null"], {
      cwd: project.root,
      env: { TERM: "xterm", NO_COLOR: "", ...env },
    })
  ).stdout;
}

test("a diff is coloured on a terminal, unless NO_COLOR says no", async () => {
  await host.sh("echo old > /srv/term");
  const [red, green] = [31, 32].map((code) => (text) => `\x1b[${code}m${text}\x1b[0m`);
  const output = await onTerminal("plan");
  for (const line of [red("-mode 0644"), green("+mode 0600"), red("-old"), green("+new")])
    expect(output).toContain(line);
  expect(await onTerminal("plan", { NO_COLOR: "1" })).not.toContain(green("+new"));
});

test("progress is redrawn on a terminal, and is plain lines in a pipe", async () => {
  expect(await onTerminal("apply")).toMatch(new RegExp(`${host.name}: run command sleep 0.5.*\\x1b\\[2K`, "s"));
  const { stdout } = await project.cli("apply");
  expect(stdout).toBe(`${host.name}: > run command sleep 0.5\n${host.name}  changed: 1 change, now at generation 2\n`);
});
