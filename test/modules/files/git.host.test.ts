import { expect, test } from "vitest";
import { applyAndUndo, converges, refusal } from "../../support/harness.js";
import { container, sharedHost } from "../../support/host.js";
import { ok, printed, summary } from "../../support/project.js";

const host = await sharedHost();
await host.install("git");
const commit = (text) =>
  host.sh(
    `cd /srv/git-origin; echo ${text} > page; git add .; git -c user.name=a -c user.email=a@example commit -qm ${text}; git rev-parse HEAD`,
  );
await host.sh("git init -q -b main /srv/git-origin; git config --system safe.directory '*'");
const first = await commit("one");
const project = host.project();
const checkout = (more = {}) => ({ git: { repo: "/srv/git-origin", dest: "/srv/git/site", ...more }, register: "got" });

test("a checkout follows its branch, restarts what reads it, and is put back by an undo", async () => {
  const tasks = [checkout(), container("git-site", { Volume: "/srv/git/site/page:/page" })];
  await converges(project.tasks(tasks), { undo: false });
  await commit("two");
  expect(summary(await converges(project))).toEqual(["update directory /srv/git/site", "restart git-site.service"]);
  expect(await host.sh("podman exec git-site cat /page")).toBe("two");
  const pinned = await ok(
    project.tasks([checkout({ version: first.slice(0, 10) }), { debug: { msg: "{{got.after}}" } }]).apply(),
  );
  expect(printed(pinned)).toEqual([first]);
});

test("changes that are not committed stop the task, and force keeps them", async () => {
  await host.sh("echo mine > /srv/git/site/page");
  expect(await refusal(project.tasks([checkout()]))).toContain("has changes that are not committed");
  await applyAndUndo(project.tasks([checkout({ force: true })]));
  expect(await host.sh("cat /srv/git/site/page; git -C /srv/git/site rev-parse HEAD")).toBe(`mine\n${first}`);
  await ok(project.apply());
  expect(await host.sh("cd /srv/git/site; cat page; git show stash:page")).toBe("two\nmine");
});

test("a user's clone goes into a new folder or an empty one, and into no other", async () => {
  await host.sh(
    "install -d -o deploy -m 750 /home/deploy/git-empty /home/deploy/git-full; touch /home/deploy/git-full/data",
  );
  const as = (dest) => ({ ...checkout({ dest }), become: true, become_user: "deploy" });
  await converges(project.tasks([as("~/git-new"), as("~/git-empty")]));
  expect(await host.sh("cd /home/deploy; stat -c '%U %a' git-new/page git-empty; ls -A git-empty")).toBe(
    "deploy 644\ndeploy 750\n.git\npage",
  );
  expect((await project.tasks([as("~/git-full")]).apply()).hosts[0].error).toContain("neither empty nor a checkout");
  expect(await refusal(project.tasks([checkout({ version: "nowhere" })]))).toContain('has no branch or tag "nowhere"');
});

test("a commit that was made on the host stays on a branch", async () => {
  await host.sh("cd /srv/git/site; echo local > page; git -c user.name=a -c user.email=a@example commit -qam local");
  await ok(project.tasks([checkout()]).apply());
  expect(await host.sh("cd /srv/git/site; cat page; git show $(git branch --list 'tsdeploy-kept-*'):page")).toBe(
    "two\nlocal",
  );
});
