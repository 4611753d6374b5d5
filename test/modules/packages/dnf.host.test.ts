import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { ownHost } from "../../support/host.js";
import { ok, printed, summary } from "../../support/project.js";
import { publishRpm } from "../../support/rpm.js";

const host = (await ownHost("dnf")).steady();

await host.install("dnf rpm createrepo-c");

const publish = (version) => publishRpm(host, version);
const installed = async () => (await host.try("rpm -q Some_tool")).stdout.trim();
const project = host.project();

test("a package is installed and upgraded", async () => {
  await publish(1);
  await converges(project.tasks([{ dnf: { name: "Some_tool" } }]));
  expect(await installed()).toBe("Some_tool-1-1.noarch");
  await publish(2);
  const latest = project.tasks([{ dnf: { name: "Some_tool", state: "latest", update_cache: true } }]);
  expect(summary(await ok(latest.apply()))).toEqual(["update package Some_tool"]);
  expect(await installed()).toBe("Some_tool-2-1.noarch");
  expect(summary(await ok(latest.apply()))).toEqual([]);
});

test("all is upgraded, and a file is installed unless a later version is", async () => {
  await publish(3);
  await ok(project.tasks([{ dnf: { name: "*", state: "latest", update_cache: true } }]).apply());
  expect(await installed()).toBe("Some_tool-3-1.noarch");
  const older = { dnf: { name: "file:///srv/repo/noarch/Some_tool-2-1.noarch.rpm", disable_gpg_check: true } };
  expect(summary(await ok(project.tasks([older]).plan()))).toEqual([]);
  await host.sh("rpm -e Some_tool");
  await converges(project);
  expect(await installed()).toBe("Some_tool-2-1.noarch");
  const facts = [{ package_facts: { manager: "rpm" } }, { debug: { msg: "{{packages.Some_tool}}" } }];
  const report = await ok(project.tasks(facts).plan());
  expect(printed(report)).toMatchObject([[{ version: "2", release: "1", arch: "noarch", epoch: null }]]);
});

// The file by which such a host is known stands in for rpm-ostree. rpm is real.
test("on an rpm-ostree host, what is installed is accepted and the rest is explained", async () => {
  await host.sh("touch /run/ostree-booted");
  expect(summary(await ok(project.tasks([{ package: { name: ["Some_tool", "any-tool"] } }]).apply()))).toEqual([]);
  expect(await refusal(project.tasks([{ package: { name: ["Some_tool", "vim"] } }]))).toContain(
    '"rpm-ostree install vim"',
  );
  await host.sh("rm /run/ostree-booted");
  await ok(project.tasks([{ dnf: { name: "Some_tool", state: "absent" } }]).apply());
  expect(await installed()).toContain("not installed");
});
