import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { ownHost } from "../../support/host.js";
import { ok, printed, summary } from "../../support/project.js";

const host = (await ownHost("dnf")).steady();

await host.install("dnf rpm createrepo-c");

/** Adds a version of a real rpm to a real repository. */
const publish = (version) =>
  host.sh(`mkdir -p /srv/repo /etc/yum.repos.d; cd /srv/repo
    printf '[local]\nname=local\nbaseurl=file:///srv/repo\ngpgcheck=0\n' > /etc/yum.repos.d/local.repo; mkdir -p /etc/dnf/vars; echo 1 > /etc/dnf/vars/releasever
    printf '%s\n' 'Name: Some_tool' 'Version: ${version}' 'Release: 1' 'Summary: x' 'License: MIT' 'BuildArch: noarch' 'Provides: any-tool' %description x %files > /tmp/spec
    rpmbuild --quiet -bb --define '_rpmdir /srv/repo' /tmp/spec; createrepo_c --quiet .`);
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

test("all is upgraded, and a file and a group are installed", async () => {
  await publish(3);
  await ok(project.tasks([{ dnf: { name: "*", state: "latest", update_cache: true } }]).apply());
  expect(await installed()).toBe("Some_tool-3-1.noarch");
  const older = { dnf: { name: "file:///srv/repo/noarch/Some_tool-2-1.noarch.rpm", disable_gpg_check: true } };
  expect(summary(await ok(project.tasks([older]).plan()))).toEqual([]);
  await host.sh("rpm -e Some_tool");
  await converges(project);
  expect(await installed()).toBe("Some_tool-2-1.noarch");

  await host.sh(`rpm -e Some_tool; cd /srv/repo
    echo '<comps><group><id>tools</id><name>Some Tools</name><packagelist><packagereq type="mandatory">Some_tool</packagereq></packagelist></group></comps>' > comps.xml
    createrepo_c --quiet --groupfile comps.xml .; dnf --quiet makecache --refresh`);
  await converges(project.tasks([{ dnf: { name: "@Some Tools" } }]));
  const facts = [
    { dnf: { name: "@tools" } },
    { package_facts: { manager: "rpm" } },
    { debug: { msg: "{{packages.Some_tool}}" } },
  ];
  const report = await ok(project.tasks(facts).plan());
  expect([summary(report), printed(report)]).toMatchObject([
    [],
    [[{ version: "3", release: "1", arch: "noarch", epoch: null }]],
  ]);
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
