import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { printed } from "../../support/project.js";

const host = await sharedHost();

const HASH = `$6$salt$${"a".repeat(85)}.`;
const groups = { group: { name: "{{item}}" }, loop: ["u-a", "u-b"] };

test("a user is created, changed and removed", async () => {
  const project = host.project();
  const inHome = {
    copy: { dest: "/home/u-one/note", content: "{{account.uid}}:{{account.group}}", owner: "u-one", group: "u-one" },
  };
  await converges(
    project.tasks([
      groups,
      { user: { name: "u-one", groups: "u-a", comment: "$(id) 'x'" }, register: "account" },
      inHome,
    ]),
  );
  expect(await host.sh("cat /home/u-one/note")).toBe(await host.sh("getent passwd u-one | cut -d: -f3,4"));
  expect(await host.sh("getent passwd u-one | cut -d: -f5")).toBe("$(id) 'x'");

  await converges(
    project.tasks([{ user: { name: "u-one", groups: ["u-b"], append: true, shell: "/bin/bash", password: HASH } }]),
  );
  expect(await host.sh("id -Gn u-one; getent shadow u-one | cut -d: -f2")).toBe(`u-one u-a u-b\n${HASH}`);
  await converges(project.tasks([{ user: { name: "u-one", groups: ["u-b"], group: "u-a" } }]));
  expect(await host.sh("id -Gn u-one")).toBe("u-a u-b");

  await converges(project.tasks([{ user: { name: "u-one", state: "absent", remove: true } }]));
  expect((await host.try("id u-one || test -e /home/u-one")).status).toBe(1);
});

test("a group that does not exist is refused in the plan", async () => {
  expect(await refusal(host.project().tasks([{ user: { name: "u-two", groups: ["u-none"] } }]))).toContain(
    'the group "u-none" does not exist',
  );
});

test("a usermod that exits with 0 and adds nothing is a failure", async () => {
  // As on Fedora CoreOS, getent knows a group that is not in /etc/group.
  await host.sh(`apt-get install --yes libnss-extrausers; useradd u-three
    echo u-elsewhere:x:4712: > /var/lib/extrausers/group; sed -i 's/^group:.*/& extrausers/' /etc/nsswitch.conf`);
  const report = await host
    .project()
    .tasks([{ user: { name: "u-three", groups: "u-elsewhere", append: true } }])
    .apply();
  expect(report.hosts[0].error).toBe("the command succeeded, but the user u-three is still not as asked (groups)");
});

test("a password is locked and unlocked, a user with none stays locked, and a key is made once", async () => {
  const project = host.project();
  const account = (more) =>
    project.tasks([
      { user: { name: "us-lock", ...more }, register: "u" },
      { debug: { msg: "{{default u.ssh_public_key ''}}" } },
    ]);
  const hash = () => host.sh("getent shadow us-lock | cut -d : -f 2");
  const made = await converges(account({ password_lock: false, generate_ssh_key: true, ssh_key_type: "ed25519" }));
  expect([await hash(), ...printed(made)]).toEqual(["!", await host.sh("cat /home/us-lock/.ssh/id_ed25519.pub")]);
  await converges(account({ password: "$6$salt$hash", password_lock: true }));
  expect(await hash()).toBe("!$6$salt$hash");
  await converges(account({ password_lock: false }));
  expect(await hash()).toBe("$6$salt$hash");
});
