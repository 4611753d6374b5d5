import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("a plan sees what an earlier task makes, and apply sees the rest", async () => {
  const project = host
    .project()
    .tasks([
      { copy: { dest: "/srv/st-a", content: "a" } },
      { stat: { path: "/srv/st-a" }, register: "a" },
      { copy: { dest: "/srv/st-b", content: "{{a.stat.checksum}}" }, when: "a.stat.exists and a.stat.size == 1" },
    ]);
  await converges(project);
  expect(await host.sh("cat /srv/st-b")).toBe(await host.sh("sha1sum < /srv/st-a | cut -c -40"));
});
