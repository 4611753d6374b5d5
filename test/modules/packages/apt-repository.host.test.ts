import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { summary } from "../../support/project.js";

const host = await sharedHost();
await host.sh("mkdir /srv/ar; touch /srv/ar/Packages");
const repo = "deb [trusted=yes] file:/srv/ar ./";
const project = host.project();

test("a source is added once, and its file goes with it", async () => {
  const twice = [{ apt_repository: { repo, filename: "ar" } }, { apt_repository: { repo, filename: "ar-again" } }];
  expect(summary(await converges(project.tasks(twice)))).toEqual(["create file /etc/apt/sources.list.d/ar.list"]);
  expect(await host.sh("apt-get indextargets --no-release-info --format '$(URI)'")).toContain("/srv/ar");
  expect(summary(await converges(project.tasks([{ apt_repository: { repo, state: "absent" } }])))).toEqual([
    "delete file /etc/apt/sources.list.d/ar.list",
  ]);
});

test("a source that apt cannot reach is taken out again", async () => {
  const [report] = (
    await project.tasks([{ apt_repository: { repo: "deb http://127.0.0.1:9/ ./", filename: "ar" } }]).apply()
  ).hosts;
  expect(report).toMatchObject({ status: "rolled_back", error: expect.stringContaining("127.0.0.1:9") });
  await host.sh("test ! -e /etc/apt/sources.list.d/ar.list");
});
