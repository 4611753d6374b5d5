import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("it stops the host before anything changes, unless its condition is false", async () => {
  const project = host
    .project()
    .tasks([
      { copy: { dest: "/srv/fa", content: "" } },
      { fail: { msg: "not on {{ansible_distribution}}" }, when: "ansible_os_family == wrong" },
    ]);
  const [failed] = (await project.apply({ vars: { wrong: "Debian" } })).hosts;
  expect(failed).toMatchObject({ status: "failed", error: "not on Debian", changes: [] });
  await converges(project, { vars: { wrong: "RedHat" }, undo: false });
});
