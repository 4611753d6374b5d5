import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { git } from "../support/git.js";
import { sharedHost } from "../support/host.js";
import { ok, said, summary } from "../support/project.js";

const host = await sharedHost();
const units = (...names) =>
  names.map((name) => ({ unit: { name: `${name}.service`, sections: { Service: { ExecStart: "/bin/sleep 1d" } } } }));

/** A project whose folder has this name, and so has the stack of every other such project. */
function inFolder(name) {
  const project = host.project();
  const root = join(project.root, name);
  cpSync(join(project.root, "inventories"), join(root, "inventories"), { recursive: true });
  return Object.assign(project, { root, inventory: join(root, "inventories/test.yml") });
}

test("two projects in folders of one name leave each other's services alone, and remove their own", async () => {
  const [shop, blog] = [inFolder("deploy").tasks(units("ck-shop")), inFolder("deploy").tasks(units("ck-blog"))];
  await ok(shop.apply());
  for (const project of [blog, blog, shop, blog, shop]) {
    expect(said(await ok(project.apply()), "orphans")).toEqual([
      expect.stringContaining("seems to be another project"),
    ]);
    await host.sh("systemctl is-active ck-shop; systemctl is-active ck-blog");
  }
  expect(summary(await ok(shop.tasks([]).apply()))).toEqual([
    "stop ck-shop.service",
    "delete file /etc/systemd/system/ck-shop.service",
  ]);
});

test("a clone that is out of date leaves a colleague's new service, until it has the commit", async () => {
  const [ours, theirs] = [inFolder("cloned"), inFolder("cloned").tasks(units("ck-one"))];
  await git(theirs.root, "git init -q; git add .; git commit -qm one");
  await git(ours.root, `rm -r inventories; git clone -q ${theirs.root} .`);
  await git(theirs.tasks(units("ck-one", "ck-two")).root, "git commit -qam two");
  await ok(theirs.apply());

  const stale = await ok(ours.apply());
  expect([summary(stale), said(stale, "orphans")]).toEqual([
    [],
    [expect.stringMatching(/does not contain: .*ck-two.service$/)],
  ]);
  await git(ours.root, "git pull -q; git revert --no-edit HEAD");
  expect(summary(await ok(ours.apply()))).toContain("stop ck-two.service");
});
