import fc from "fast-check";
import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { summary } from "../../support/project.js";
import { hostileText, unsafe } from "../../support/text.js";

const host = await sharedHost();

const values = (texts) => Object.fromEntries(texts.map((text, index) => [`V${index}`, text]));
const playbook = (vars, args) =>
  `- hosts: all\n  tasks:\n    - env_file:\n${args}\n        vars:\n${Object.entries(vars)
    .map(([name, text]) => `          ${name}: ${unsafe(text)}\n`)
    .join("")}`;
const parse = (environ) =>
  Object.fromEntries([...environ.matchAll(/(?:^|\0)(V\d+)=([^\0]*)/g)].map(([, name, text]) => [name, text]));

test("Podman reads back every value that its format can hold", async () => {
  const vars = values(fc.sample(hostileText, 200).filter((text) => !/[\n\r]/.test(text)));
  await converges(host.project({ "playbooks/site.yml": playbook(vars, "        dest: /srv/e-new/podman.env") }));
  expect(await host.sh("stat -c %a /srv/e-new/podman.env")).toBe("600");
  expect(
    parse(
      await host.sh(
        "podman run --rm --network none --env-file /srv/e-new/podman.env localhost/busybox cat /proc/self/environ",
      ),
    ),
  ).toEqual(vars);
});

test("systemd reads back every value", async () => {
  const vars = values(fc.sample(hostileText, 200).filter((text) => !/\p{Noncharacter_Code_Point}/u.test(text)));
  await converges(
    host.project({ "playbooks/site.yml": playbook(vars, "        dest: /srv/e-systemd.env\n        format: systemd") }),
  );
  expect(
    parse(
      await host.sh("systemd-run --quiet --wait --pipe -p EnvironmentFile=/srv/e-systemd.env cat /proc/self/environ"),
    ),
  ).toEqual(vars);
});

test("it takes a template, and can be removed", async () => {
  const project = host.project({ "templates/a.env": "HOST={{inventory_hostname}}\n" });
  await converges(project.tasks([{ env_file: { dest: "/srv/e-src.env", src: "a.env" } }]));
  expect(await host.sh("cat /srv/e-src.env")).toBe(`HOST=${host.name}`);
  expect(summary(await converges(project.tasks([{ env_file: { dest: "/srv/e-src.env", state: "absent" } }])))).toEqual([
    "delete file /srv/e-src.env",
  ]);
});
