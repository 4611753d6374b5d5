import { expect, test } from "vitest";
import { quote } from "../../src/formats/shell.js";
import { sharedHost } from "../support/host.js";
import { BIN, exec, tsdeploy } from "../support/project.js";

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

test("a plan as Markdown keeps names and contents out of the markup", async () => {
  const { stdout } = await host
    .project()
    .tasks([{ copy: { dest: "/srv/<b>*x*", content: "```\n</details>\n" } }])
    .cli("plan", "--format", "markdown");
  expect(stdout).toContain(`| ${host.name} | pending | 1 change to make |`);
  expect(stdout).toMatch(
    /\*\*create\*\* file \/srv\/&#60;b&#62;&#42;x&#42;\n\n````diff\n.*\n\+```\n\+<\/details>\n````\n\n<\/details>/s,
  );
});

test("bash, zsh and fish complete commands and flags", async () => {
  await host.install("zsh fish");
  for (const shell of ["bash", "zsh", "fish"])
    await host.sh(`printf %s ${quote((await tsdeploy(["completion", shell])).stdout)} > /tmp/complete.${shell}`);
  const scripts = (line) => [
    `bash -c '. /tmp/complete.bash; COMP_WORDS=(${line}); COMP_CWORD=${line.split(" ").length - 1}; _tsdeploy; echo "\${COMPREPLY[@]}"'`,
    `fish -c 'source /tmp/complete.fish; complete -C "${line}"' | cut -f 1 | xargs`,
    // zsh completes only on a terminal.
    `zsh -c 'zmodload zsh/zpty; zpty z zsh -fi; zpty -w z "autoload compinit; compinit -D; source /tmp/complete.zsh; tsdeploy() { echo got:\\$@[-1]:; }"
      zpty -w z "${line}"$'\\''\\t'\\''; zpty -r z said "*got:[a-z-]*:*"; echo "$said"' | grep -ao 'got:[a-z-]*:' | cut -d : -f 2`,
  ];
  for (const [line, word] of [
    ["tsdeploy rollb", "rollback"],
    ["tsdeploy sandbox reb", "reboot"],
    ["tsdeploy plan prod.yml --detai", "--detailed-exitcode"],
  ])
    for (const script of scripts(line)) expect(await host.sh(`timeout 60 ${script}`), script).toBe(word);
});
