import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { sha256 } from "../../src/modules/support/write-file.js";
import { converges } from "../support/harness.js";
import { sharedHost } from "../support/host.js";
import { ok, summary } from "../support/project.js";

const host = await sharedHost();
const NAMES = ["-rf", "a b", "it's", "*", ".hidden", "$(touch RAN)", "é", "two\nlines"];

/** A project that copies some files to `dest`, each with its own bytes. Every third is in a folder of its own. */
function tree(count, dest, more = {}, keywords = {}) {
  const names = [...NAMES, ...Array.from({ length: count - NAMES.length }, (_, n) => (n % 3 ? `f${n}` : `d${n}/f`))];
  const project = host.project().tasks([{ copy: { src: "tree/", dest, ...more }, ...keywords }]);
  const fill = () => {
    const contents = names.map(
      (_, n) => [Buffer.from(""), Buffer.from(`${Math.random()} %s\\n`), randomBytes(n * 200)][n % 3],
    );
    project.write(Object.fromEntries(names.map((name, n) => [`playbooks/files/tree/${name}`, contents[n]])));
    return contents.map(sha256).sort().join("\n");
  };
  const sums = () => host.sh(`find ${dest} -type f -exec sh -c 'sha256sum < "$0"' {} ';' | cut -c -64 | sort`);
  return { project, fill, sums };
}

test.each([12, 60])("%d files are written, replaced, undone and rolled back together", async (count) => {
  const dest = `/srv/together-${count}`;
  const { project, fill, sums } = tree(count, dest, { owner: "nobody", mode: "2750", directory_mode: "0751" });
  const first = fill();
  await converges(project);
  expect(await sums()).toBe(first);
  expect(await host.sh(`find ${dest} -printf '%y %u %m\\n' | sort -u`)).toBe("d nobody 751\nf nobody 2750");
  const second = fill();
  await converges(project);
  expect(await sums()).toBe(second);
  await ok(project.rollback());
  expect([await sums(), await host.sh("find /srv /root -name RAN")]).toEqual([first, ""]);
});

test("another user writes its files together too", async () => {
  await host.sh("install -d -o nobody /srv/together-own");
  const { project, fill, sums } = tree(12, "/srv/together-own", {}, { become: true, become_user: "nobody" });
  const wanted = fill();
  await converges(project);
  expect([await sums(), await host.sh("find /srv/together-own ! -user nobody")]).toEqual([wanted, ""]);
});

test.each([
  ["file", (path) => ({ copy: { dest: path, content: "x" } })],
  ["directory", (path) => ({ file: { path, state: "directory" } })],
])("when one %s of many cannot be made, the error names it, and nothing stays", async (kind, task) => {
  await host.sh("install -d -o nobody /srv/together-open; install -d /srv/together-closed");
  const loop = ["open/a", "open/b", "closed/c", "open/d", "open/e"];
  const become = { become: true, become_user: "nobody" };
  const report = await host
    .project()
    .tasks([{ ...task("/srv/together-{{item}}"), loop, ...become }])
    .apply();
  expect(report.hosts[0]).toMatchObject({
    status: "rolled_back",
    error: expect.stringContaining(`cannot create the ${kind} /srv/together-closed/c`),
  });
  expect([summary(report).length, await host.sh("find /srv/together-open /srv/together-closed -mindepth 1")]).toEqual([
    2,
    "",
  ]);
});

test("each command costs one round trip, and the tasks after it see what it has done", async () => {
  const group = (n) => [
    {
      shell: `rm -f /srv/ahead-$GONE; echo ${n}`,
      environment: { GONE: "{{gone}}" },
      register: "out",
      changed_when: false,
    },
    { copy: { dest: `/srv/ahead-${n}`, content: "{{out.stdout}}" } },
  ];
  const trips = [];
  for (const length of [3, 13]) {
    const project = host.project().tasks(Array.from({ length }, (_, n) => group(n)).flat());
    await ok(project.apply({ vars: { gone: "none" } }));
    trips.push((await ok(project.apply({ vars: { gone: "none" } }))).hosts[0].round_trips);
    const last = length - 1;
    expect(summary(await ok(project.apply({ vars: { gone: last } })))).toEqual([`create file /srv/ahead-${last}`]);
  }
  expect(trips[1] - trips[0]).toBe(10);
});
