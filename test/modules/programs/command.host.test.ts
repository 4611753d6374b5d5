import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { errors, ok, printed } from "../../support/project.js";

const host = await sharedHost();

test("its result is registered, and a plan does not run it", async () => {
  const project = host
    .project()
    .tasks([
      { command: "touch 'made $HOME' chdir=/srv creates=made*" },
      { command: { argv: ["cat"], stdin: "raw" }, register: "r", changed_when: false },
      { copy: { dest: "/srv/cmd-out", content: "{{r.rc}} {{r.stdout_lines}}" } },
    ]);
  const planned = await ok(project.plan());
  expect(planned.hosts[0].changes[1].diff).toContain("+(known after apply) (known after apply)");
  expect((await host.try("ls /srv/made*")).status).not.toBe(0);
  await converges(project);
  expect(await host.sh("ls /srv/made*; cat /srv/cmd-out")).toBe('/srv/made $HOME\n0 ["raw"]');
});

test("what was seen before it is stale after it", async () => {
  await host.sh("printf right > /srv/cmd-stale");
  const project = host
    .project()
    .tasks([{ command: "rm /srv/cmd-stale" }, { copy: { dest: "/srv/cmd-stale", content: "right" } }]);
  await ok(project.apply());
  expect(await host.sh("cat /srv/cmd-stale")).toBe("right");
});

test("it keeps its output if it removes the files that this goes to, and leaves none of them behind", async () => {
  const script =
    'out=$(dirname "$(readlink /proc/$$/fd/1)"); echo one; case $out in /tmp/?*) rm -rf "$out" ;; esac; echo two; echo "$out" >&2';
  const tasks = [
    { command: { argv: ["sh", "-c", script] }, register: "r" },
    { debug: { msg: "{{r.stdout}} {{r.stderr}}" } },
  ];
  expect(printed(await ok(host.project().tasks(tasks).apply()))).toEqual([
    expect.stringMatching(/^one\ntwo \/tmp\/tmp\.\w+$/),
  ]);

  tasks[0].command.argv[2] = 'dirname "$(readlink /proc/$$/fd/2)" >&2';
  const [folder] = printed(await ok(host.project().tasks(tasks).apply()));
  expect([folder, await host.sh(`[ ! -e ${folder} ] || echo left`)]).toEqual([
    expect.stringContaining("/tmp/tmp."),
    "",
  ]);
});

test("a failure stops the host, with the command's words", async () => {
  const report = await host
    .project()
    .tasks([{ command: "ls /no-such" }, { copy: { dest: "/srv/cmd-after", content: "" } }])
    .apply();
  expect(errors(report)).toMatchObject([
    { message: "the command exited with status 2", output: expect.stringContaining("No such file"), line: 3 },
  ]);
  expect((await host.try("test -e /srv/cmd-after")).status).toBe(1);
});

test("failed_when and ignore_errors decide what a failure is", async () => {
  const report = await ok(
    host
      .project()
      .tasks([
        { command: "false", register: "a", failed_when: "a.rc > 1" },
        { command: "no-such-program", register: "b", ignore_errors: true },
        { debug: { msg: "{{a.failed}} {{b.failed}} {{b.rc}}" } },
      ])
      .apply(),
  );
  expect(report.hosts[0].messages[0].value).toBe("false true 127");
});
