import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();

test("only what is missing is installed, and it can be removed", async () => {
  const project = host.project();
  const installed = await converges(
    project.tasks([{ apt: { name: ["curl", "awk", "hello", "tree"], update_cache: true } }]),
  );
  expect(summary(installed)).toEqual(["create package hello tree"]);
  expect(await host.sh("hello")).toBe("Hello, world!");
  await converges(project.tasks([{ apt: { update_cache: true } }, { package: { name: "hello", state: "absent" } }]));
  expect((await host.try("hello")).status).toBe(127);
});

test("a package that does not exist fails with apt's words", async () => {
  const report = await host
    .project()
    .tasks([{ package: { name: "no-such-package" } }])
    .apply();
  expect(report.hosts[0].error).toContain("Unable to locate package no-such-package");
});

test("a file is installed, all is upgraded by fresh lists, and what nothing needs goes", async () => {
  const publish = (version) =>
    host.sh(`mkdir -p /srv/pk/p/DEBIAN; cd /srv/pk; chmod 755 p/DEBIAN
      printf '%s\\n' 'Package: pk-tool' 'Version: ${version}' 'Architecture: all' 'Maintainer: none' 'Description: none' 'Depends: hello' > p/DEBIAN/control
      dpkg-deb --build p pk.deb; { cat p/DEBIAN/control; echo Filename: ./pk.deb; echo Size: $(stat -c %s pk.deb); echo SHA256: $(sha256sum < pk.deb | cut -c -64); } > Packages
      echo 'deb [trusted=yes] file:/srv/pk ./' > /etc/apt/sources.list.d/pk.list`);
  const version = () => host.sh("dpkg-query -Wf '${Version}' pk-tool");
  const project = host.project();
  await publish(1);
  expect(summary(await converges(project.tasks([{ apt: { deb: "file:///srv/pk/pk.deb" } }])))).toEqual([
    "create package file:///srv/pk/pk.deb",
  ]);
  await publish(2);
  await ok(project.tasks([{ apt: { update_cache: true } }, { apt: { name: "*", state: "latest" } }]).apply());
  expect(await version()).toBe("2");
  await publish(33);
  project.tasks([{ apt: { upgrade: "dist", update_cache: true } }]);
  expect([summary(await ok(project.apply())), await version(), summary(await ok(project.apply()))]).toEqual([
    ["update package *"],
    "33",
    [],
  ]);
  await host.sh("rm /etc/apt/sources.list.d/pk.list");
  await converges(project.tasks([{ apt: { name: "pk-tool", state: "absent", autoremove: true } }]));
  expect((await host.try("hello")).status).toBe(127);
});
