import { expect, test } from "vitest";
import { applyAndUndo } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok } from "../../support/project.js";

const host = await sharedHost();

test("each is private and has a name of its own, and an undo removes it", async () => {
  await host.sh("mkdir /srv/tf");
  const project = host.project().tasks([
    {
      tempfile: { path: "/srv/tf", prefix: "a b", state: "{{item}}" },
      loop: ["file", "directory", "directory"],
      register: "made",
    },
    { copy: { dest: "{{made.results.[1].path}}/inside", content: "x" } },
  ]);
  await ok(project.plan());
  await applyAndUndo(project);
  expect(await host.sh("ls -A /srv/tf")).toBe("");
  await ok(project.apply());
  expect(await host.sh("cd /srv/tf; stat -c %a 'a b'* | sort; cat */inside")).toBe("600\n700\n700\nx");
});
