import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { summary } from "../../support/project.js";

const host = await sharedHost();

test("apt reads the file, and the key goes with it", async () => {
  await host.sh("printf '\\231\\001key' > /srv/d8-key");
  const source = {
    name: "D8 tools",
    uris: "https://apt.example",
    suites: "stable",
    components: ["main"],
    signed_by: "file:///srv/d8-key",
  };
  const project = host.project();
  await converges(project.tasks([{ deb822_repository: source }]));
  expect(await host.sh("cmp /srv/d8-key /etc/apt/keyrings/d8-tools.gpg; apt-get update --print-uris")).toContain(
    "https://apt.example/dists/stable/main",
  );
  expect(
    summary(await converges(project.tasks([{ deb822_repository: { name: "D8 tools", state: "absent" } }]))),
  ).toEqual(["delete file /etc/apt/sources.list.d/d8-tools.sources", "delete file /etc/apt/keyrings/d8-tools.gpg"]);
});
