import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";
import { serve } from "../../support/server.js";

const host = await sharedHost();
await host.install("unzip zip");
const url = await serve(host, "/srv/ua-served", 8072);
await host.sh(`cd /srv/ua-served; mkdir -p app/bin /srv/ua; echo 1 > app/bin/run; echo same > 'app/it'\\''s $here'; ln -s bin/run app/start
  touch -d 2001-02-03 app/bin/run; tar -czf 1.tgz app; echo 2 > app/bin/run; mkdir app/more; echo new > app/more/file; tar -czf 2.tgz app
  head -c 2000000 /dev/urandom > app/noise; tar -czf big.tgz app; head -c 1000000 big.tgz > cut.tgz; zip -qr big.zip app; head -c 1000000 big.zip > cut.zip
  echo bad > bad; cd app; tar -P -cf ../up.tar bin ../bad; zip -q ../up.zip bin/run ../bad; tar -P -cf ../root.tar /srv/ua-served/bad
  ln -s /srv out; tar -cf ../through.tar out out/ua-served/bad; mkdir -p ../in/out; touch ../in/out/file; tar -C ../in -cf ../folder.tar out`);
const project = host.project();
const unpacking = (src, more = {}) => ({ unarchive: { src, dest: "/srv/ua", remote_src: true, ...more } });
const state = () => host.sh("cd /srv/ua; find . -mindepth 1 -printf '%p %y %m %u\\n' | sort; cat app/bin/run");

test("a new folder is one change, and a later archive changes only what differs", async () => {
  const first = await converges(project.tasks([unpacking("/srv/ua-served/1.tgz")]));
  expect(summary(first)).toEqual(["create directory /srv/ua/app"]);
  expect(await host.sh("cat /srv/ua/app/start; date -r /srv/ua/app/bin/run +%F; ls -A /srv/ua")).toBe(
    "1\n2001-02-03\napp",
  );
  expect(summary(await converges(project.tasks([unpacking(`${url}/2.tgz`)])))).toEqual([
    "update file /srv/ua/app/bin/run",
    "create directory /srv/ua/app/more",
  ]);
  await ok(project.rollback());
  expect(await host.sh("cat /srv/ua/app/bin/run")).toBe("1");
});

test.each([
  ["cut.tgz", "cut off"],
  ["cut.zip", "cut off"],
  ["bad", "of an unknown kind"],
  ["up.tar", "a path outside its folder"],
  ["up.zip", "a path outside its folder"],
  ["root.tar", "a path outside its folder"],
  ["through.tar", "cannot unpack"],
])("%s is refused, and the old files stay", async (name, cause) => {
  const before = await state();
  expect(
    (await project.tasks([unpacking(`/srv/ua-served/${name}`)]).apply({ rollback: false })).hosts[0].error,
  ).toContain(cause);
  expect(await state()).toBe(before);
  expect(await host.sh("ls /var/tmp | grep ^tmp || true")).toBe("");
});

test("nothing is written through a link that leads outside", async () => {
  await host.sh("mkdir /srv/ua-outside; ln -s /srv/ua-outside /srv/ua/out");
  expect((await project.tasks([unpacking("/srv/ua-served/folder.tar")]).apply()).hosts[0].error).toContain(
    "leads outside /srv/ua",
  );
  expect(await host.sh("ls /srv/ua-outside; rm /srv/ua/out")).toBe("");
});

test("an archive of the project's is unpacked for a user, into a folder that the run makes", async () => {
  const bytes = Buffer.from(await host.sh("base64 /srv/ua-served/2.tgz"), "base64");
  const dest = "/srv/ua-own";
  await converges(
    host.project({ "playbooks/files/app.tgz": bytes }).tasks([
      { file: { path: dest, state: "directory" } },
      {
        unarchive: { src: "app.tgz", dest, owner: "deploy", mode: "u=rwX,go=", extra_opts: ["--strip-components=1"] },
      },
    ]),
  );
  expect(await host.sh(`cd ${dest}; stat -c '%n %U %a' bin bin/run it*`)).toBe(
    "bin deploy 700\nbin/run deploy 600\nit's $here deploy 600",
  );
});

test("an undo keeps what has been written into a new folder since", async () => {
  await host.sh("mkdir /srv/ua-data");
  const tasks = [
    { get_url: { url: `${url}/1.tgz`, dest: "/srv/ua-data/1.tgz" } },
    unpacking("/srv/ua-data/1.tgz", { dest: "/srv/ua-data" }),
    { shell: "echo precious > /srv/ua-data/app/db; false" },
  ];
  expect(summary(await ok(project.tasks(tasks).plan()))[1]).toBe("update directory /srv/ua-data");
  expect((await project.apply()).hosts[0].status).toBe("rolled_back");
  expect(await host.sh("test ! -e /srv/ua-data/app; cat /srv/ua-data/app.tsdeploy-*/db")).toBe("precious");
});

test("an archive is read once an earlier task has installed what reads it", async () => {
  await host.install("xz-utils");
  await host.sh("cd /srv/ua-served; tar -cJf late.txz in; mkdir /srv/ua-late; dpkg --remove --force-depends xz-utils");
  await ok(
    project
      .tasks([{ package: { name: "xz-utils" } }, unpacking("/srv/ua-served/late.txz", { dest: "/srv/ua-late" })])
      .apply(),
  );
  await host.sh("test -f /srv/ua-late/in/out/file");
});
