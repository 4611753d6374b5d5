import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { stackId } from "../../src/host/generations.js";
import { storeObjects } from "../../src/host/objects.js";
import { sha256 } from "../../src/modules/support/write-file.js";
import { validator } from "../../src/project/schema.js";
import { fullTest } from "../support/full.js";
import { sharedHost } from "../support/host.js";
import { exec, ok, said, scratch, summary } from "../support/project.js";
import { serves, webRole } from "../support/web.js";

const host = await sharedHost();

async function json(project, ...args) {
  const { status, stdout } = await project.cli(...args, "--json");
  const report = JSON.parse(stdout);
  expect(validator("output")(report)).toBe(true);
  return { status, report, host: report.hosts[0] };
}

test("history shows each generation, and rollback returns to one and verifies it", async () => {
  const project = host.project(webRole("ge", 8401));
  const git = (...args) =>
    exec("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], { cwd: project.root });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "first"]]) await git(...args);
  await ok(project.apply());
  await ok(project.apply());
  await ok(project.apply({ vars: { version: "v2" } }));
  await ok(project.write({ note: "" }).apply({ vars: { version: "v3", unit: "ge-renamed" } }));

  const commit = (await git("rev-parse", "HEAD")).stdout.trim();
  expect((await json(project, "history")).host.generations).toMatchObject([
    { number: 1, commit, who: expect.stringContaining("@"), time: expect.stringMatching(/^20.*Z$/) },
    {
      number: 2,
      changes: [
        { action: "update", id: "/srv/ge.env" },
        { action: "restart", id: "ge.service" },
      ],
    },
    { number: 3, commit: `${commit}-dirty` },
  ]);

  // The project is broken by now, as it may well be when someone needs to go back.
  project.write({ "roles/web/tasks/main.yml": [{ nonsense: null }] });
  const dry = await json(project, "rollback", "--dry-run");
  await host.sh(serves(8401, "v3"));
  const real = await json(project, "rollback", "--settle", "0.2");
  expect(summary(real.report)).toEqual(summary(dry.report));
  expect(real.host).toMatchObject({
    status: "changed",
    generation: 4,
    checks: [{ name: "ge.service is running" }, { name: "http://127.0.0.1:8401/ answers", ok: true }],
  });
  await host.sh(`${serves(8401, "v2")} && test ! -e /etc/containers/systemd/ge-renamed.container`);

  expect((await json(project, "rollback", "--to", "1", "--settle", "0.2")).status).toBe(0);
  await host.sh(serves(8401, "v1"));
  expect(summary(await ok(project.write(webRole("ge", 8401)).plan()))).toEqual([]);
  expect((await project.cli("history")).stdout).toMatch(/^ +5 .* back to 1\n +update file \/srv\/ge.env$/m);
  expect((await json(project, "rollback", "--to", "99")).host.error).toMatch(
    /no generation 99.*\nit has 1, 2, 3, 4, 5/,
  );
});

test("a rollback that does not work is itself rolled back", async () => {
  const project = host.project(webRole("ge-image", 8402));
  await ok(project.apply({ vars: { port: 8409 } }));
  await ok(project.apply({ vars: { version: "v2" } }));
  await host.sh("busybox httpd -p 127.0.0.1:8409");
  expect(await json(project, "rollback")).toMatchObject({ status: 1, host: { status: "rolled_back", generation: 2 } });
  await host.sh(serves(8402, "v2"));
});

test("rollback repeats what a handler restarted, and shows neither password", async () => {
  const project = host.project({
    "playbooks/site.yml": [{ hosts: "all", roles: ["app"] }],
    "roles/app/meta/main.yml": { schema: { properties: { key: { secret: true } } } },
    "roles/app/handlers/main.yml": [{ name: "restart", systemd: { name: "ge-plain", state: "restarted" } }],
    "roles/app/tasks/main.yml": [
      { copy: { dest: "/srv/ge-plain.conf", content: "{{key}}" }, notify: "restart" },
      {
        unit: {
          name: "ge-plain.service",
          sections: {
            Service: { ExecStartPre: "/bin/cp /srv/ge-plain.conf /srv/ge-plain.read", ExecStart: "/bin/sleep 1d" },
          },
        },
      },
    ],
  });
  for (const key of ["first-sesame", "second-sesame"]) await ok(project.apply({ vars: { key } }));
  const { report } = await json(project, "rollback", "--settle", "0");
  expect([summary(report), await host.sh("cat /srv/ge-plain.read")]).toEqual([
    ["update file /srv/ge-plain.conf", "restart ge-plain.service"],
    "first-sesame",
  ]);
  expect(JSON.stringify(report)).not.toContain("sesame");
});

fullTest("ten generations are kept, and the files that only older ones had are dropped", async () => {
  const project = host.project().tasks([{ copy: { dest: "/srv/ge-ten", content: "ge-ten {{n}}." } }]);
  for (let n = 1; n <= 12; n++) await ok(project.apply({ vars: { n } }));
  expect((await json(project, "history")).host.generations.map(({ number }) => number)).toEqual([
    3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
  ]);
  // What an undo has kept has the mode that it had, inside a private folder.
  const open = "find /var/lib/tsdeploy -path '*/kept-*/*' -prune -o -perm /077 -print";
  expect(await host.sh(`grep -rl ge-ten /var/lib/tsdeploy/objects | wc -l; ${open}`)).toBe("10");
});

test("a file that was edited on the host is marked, and the edited copy is kept", async () => {
  const project = host.project().tasks(
    ["edited", "chmod", "removed", "plain"].map((name) => ({
      copy: { dest: `/srv/ge-${name}`, content: "{{v}}", mode: "0644" },
    })),
  );
  await ok(project.apply({ vars: { v: 1 } }));
  expect((await project.cli("plan", "-e", "v=1", "--detailed-exitcode")).status).toBe(0);
  await host.sh("cd /srv; echo hotfix > ge-edited; chmod 600 ge-chmod; rm ge-removed");
  expect(await project.cli("plan", "-e", "v=1", "--detailed-exitcode")).toMatchObject({
    status: 3,
    stdout: expect.stringContaining("/srv/ge-edited (edited on the host)"),
  });
  expect((await ok(project.apply({ vars: { v: 2 } }))).hosts[0].changes.map(({ drift }) => drift)).toEqual([
    true,
    true,
    true,
    undefined,
  ]);
  const [{ path, copy }, ...others] = (await json(project, "history")).host.generations[1].edited;
  expect([path, await host.sh(`cat ${copy}`), others]).toEqual(["/srv/ge-edited", "hotfix", []]);
});

test("a file that a program rewrites within the run is stored as the run left it", async () => {
  const tasks = (text) => [
    { copy: { dest: "/srv/ge-rewritten", content: text } },
    { shell: "printf ' rewritten' >> /srv/ge-rewritten" },
  ];
  const project = host.project();
  for (const text of ["one", "two"]) await ok(project.tasks(tasks(text)).apply());
  expect(await host.sh(`cd /var/lib/tsdeploy/objects; sha256sum * | awk '$1 != $2'`)).toBe("");
  await ok(project.rollback());
  expect(await host.sh("cat /srv/ge-rewritten")).toBe("one rewritten");
});

fullTest("more files are stored than one program can be given the names of", async () => {
  const known = new Map(Array.from({ length: 30_000 }, (_, n) => [sha256(`${n}`), Buffer.from(`${n}`)]));
  const files = [...known.keys()].map((hash) => ({ path: "/nowhere", sha256: hash }));
  const script = join(scratch(), "store.sh");
  writeFileSync(script, storeObjects([...files, { path: "/srv/ge-many/last", sha256: sha256("last") }], known).text);
  await host.upload(script, "/srv/ge-store.sh");
  const count = await host.sh(`mkdir /srv/ge-many; printf last > /srv/ge-many/last
    state=/srv/ge-many sh -e /srv/ge-store.sh; ls /srv/ge-many/objects | wc -l; rm -r /srv/ge-many /srv/ge-store.sh`);
  expect(count).toBe("30001");
});

test("a rollback reads small, empty and large copies, and names one that is damaged or gone", async () => {
  const sizes = { small: 1, empty: 0, edge: 65_536, large: 100_000, last: 2 };
  const texts = (word) => Object.entries(sizes).map(([name, size]) => [`/srv/ge-size-${name}`, word.repeat(size)]);
  const project = host.project();
  for (const word of ["old\n", "new\n"])
    await ok(project.tasks(texts(word).map(([dest, content]) => ({ copy: { dest, content } }))).apply());

  const object = `/var/lib/tsdeploy/objects/${sha256("old\n")}`;
  for (const damage of [`echo more >> ${object}`, `rm ${object}`]) {
    await host.sh(damage);
    expect(said(await project.rollback(), "state-damaged")).toEqual([expect.stringContaining("/srv/ge-size-small")]);
  }
  await host.sh(`umask 077; echo old > ${object}`);
  await ok(project.rollback());
  for (const [path, text] of texts("old\n")) expect(await host.sh(`sha256sum < ${path}`)).toBe(`${sha256(text)}  -`);
});

test("damaged state is reported, and left as it is", async () => {
  const vars = { tsdeploy_stack: "ge-damaged" };
  const project = host.project().tasks([{ copy: { dest: "/srv/ge-damaged", content: "" } }]);
  await ok(project.apply({ vars }));
  const file = `/var/lib/tsdeploy/stacks/${stackId(vars.tsdeploy_stack)}/000001.json`;
  for (const damage of ['{"stack": "ge', "{}"]) {
    await host.sh(`printf '${damage}' > ${file}`);
    for (const run of [project.plan, project.apply])
      expect((await run({ vars })).hosts[0]).toMatchObject({
        status: "failed",
        error: expect.stringContaining(`${file} is damaged`),
      });
    expect(await host.sh(`cat ${file}`)).toBe(damage);
  }
  await host.sh(`mv ${file} /tmp/`);
  await ok(project.apply({ vars }));
});

test("state of a newer format is refused by name", async () => {
  const project = host.project().tasks([{ copy: { dest: "/srv/ge-newer", content: "" } }]);
  await host.sh("echo 2 > /var/lib/tsdeploy/format");
  const reports = [await project.plan(), await project.apply()];
  await host.sh("echo 1 > /var/lib/tsdeploy/format; test ! -e /srv/ge-newer");
  for (const { hosts } of reports)
    expect(hosts[0].error).toContain("has format 2, and this tsdeploy knows only format 1");
});

fullTest("after a failed run that was left in place, rollback returns to the newest generation", async () => {
  const project = host.project(webRole("ge-left", 8403));
  await ok(project.apply());
  expect((await project.apply({ vars: { version: "broken" }, rollback: false })).hosts[0].status).toBe("failed");
  await host.sh(serves(8403, "broken"));
  expect((await json(project, "rollback", "--settle", "0")).status).toBe(0);
  await host.sh(serves(8403, "v1"));
});
