import { expect, test } from "vitest";
import { readCases } from "../ansible/suite.js";
import { compare } from "../support/differential.js";
import { applyAndUndo, converges, refusal } from "../support/harness.js";
import { testImage, vm } from "./support.js";

const host = await vm("node1", { args: ["--image", await testImage("selinux"), "node1"] });
const project = host.project();

test("booleans and contexts are as Ansible leaves them", () =>
  compare(
    readCases().find(({ name }) => name === "vm-selinux"),
    [host],
  ));

test("a boolean is set, and undone", async () => {
  await converges(project.tasks([{ seboolean: { name: "container_manage_cgroup", state: false } }]));
  expect(await refusal(project.tasks([{ seboolean: { name: "no_such_boolean", state: true } }]))).toContain(
    "cannot read the SELinux boolean",
  );
});

test("an undo gives a file its old context with its old content", async () => {
  await applyAndUndo(project.tasks([{ copy: { dest: "/srv/vm-selinux/file", content: "y", setype: "usr_t" } }]));
  expect(await host.sh("cd /srv/vm-selinux; cat file; stat -c ' %C' file")).toBe("x system_u:object_r:etc_t:s0");
});
