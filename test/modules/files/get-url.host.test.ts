import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";
import { serve } from "../../support/server.js";

const host = await sharedHost();
const url = await serve(host, "/srv/gu-served", 8071);
await host.sh("mkdir /srv/gu; echo one > /srv/gu-served/file");
const sum = () => host.sh(`sha256sum < /srv/gu-served/file | cut -c -64`);
const project = host.project();
const getting = (args) => project.tasks([{ get_url: { url: `${url}/file`, dest: "/srv/gu/file", ...args } }]);

test("a file is downloaded once, replaced when the server has another, and put back by an undo and a rollback", async () => {
  expect(summary(await converges(getting({ mode: "0600" })))).toEqual(["create file /srv/gu/file"]);
  await host.sh("echo two > /srv/gu-served/file");
  await converges(getting({ checksum: `sha256:${await sum()}` }));
  expect(await host.sh("cat /srv/gu/file; stat -c %a /srv/gu/file")).toBe("two\n600");
  await ok(project.rollback());
  expect(await host.sh("cat /srv/gu/file")).toBe("one");
  await converges(getting({ force: true }));
  expect(await host.sh("cat /srv/gu/file; ls -A /srv/gu")).toBe("two\nfile");
});

test.each([
  ["is cut off", { url: `${url}/cgi-bin/cut`, checksum: `md5:${"0".repeat(32)}` }, "curl: (18)"],
  ["is cut off, with no checksum", { url: `${url}/cgi-bin/cut` }, "curl: (18)"],
  ["fails its checksum", { checksum: `sha256:${"0".repeat(64)}` }, "does not have the sha256 checksum 0000"],
  ["is an error's page", { url: `${url}/none?token=hush` }, "404"],
])("a download that %s leaves the old file", async (_, args, cause) => {
  const report = await getting(args).apply({ rollback: false });
  expect(report.hosts[0].error).toContain(cause);
  expect(JSON.stringify(report.hosts)).not.toContain("hush");
  expect(await host.sh("cat /srv/gu/file; ls -A /srv/gu")).toBe("two\nfile");
});

test("in a folder, the file gets the server's name for it", async () => {
  await host.sh("mkdir /srv/gu-named");
  const tasks = ["moved", "named"].map((name) => ({
    get_url: { url: `${url}/cgi-bin/${name}`, dest: "/srv/gu-named" },
  }));
  expect(summary(await converges(project.tasks(tasks), { undo: false }))).toEqual([
    "create file /srv/gu-named/file",
    "create file /srv/gu-named/given.txt",
  ]);
});

test("a Quadlet that is downloaded has to pass the generator", async () => {
  await host.sh("printf '[Container]\\nImage=x\\nNoSuchKey=1\\n' > /srv/gu-served/unit");
  const dest = "/etc/containers/systemd/gu.container";
  expect((await getting({ url: `${url}/unit`, dest }).apply()).hosts[0].error).toContain("NoSuchKey");
  await host.sh(`test ! -e ${dest}`);
});
