import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok, printed, said, summary } from "../../support/project.js";

const host = await sharedHost();

test("it finds what earlier tasks have written, and a loop removes just that", async () => {
  await host.sh("mkdir -p /srv/fi/in; cd /srv/fi; touch 'a b.old' \"$(printf 'line\\nbreak.old')\" in/deep.old kept");
  const project = host
    .project()
    .tasks([
      { copy: { dest: "/srv/fi/fresh.old", content: "x" } },
      { find: { paths: "/srv/fi", patterns: "*.old" }, register: "old" },
      { file: { path: "{{item.path}}", state: "absent" }, loop: "{{old.files}}" },
    ]);
  expect(summary(await ok(project.plan()))[1]).toMatch(/^evaluate/);
  await ok(project.apply());
  expect(await host.sh("cd /srv/fi; find . -type f | sort")).toBe("./in/deep.old\n./kept");
});

test("a folder that does not exist is a warning", async () => {
  const report = await ok(
    host
      .project()
      .tasks([{ find: { paths: "/srv/fi-none" }, register: "f" }, { debug: { msg: "{{f.matched}}" } }])
      .plan(),
  );
  expect([printed(report), said(report, "module")]).toEqual([[0], [expect.stringContaining("is not a directory")]]);
});
