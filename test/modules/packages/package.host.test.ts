import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { summary } from "../../support/project.js";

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
