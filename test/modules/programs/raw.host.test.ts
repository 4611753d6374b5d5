import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok, printed } from "../../support/project.js";

const host = await sharedHost();

test("it runs in the login's bash, keeps its output whole, and not in a plan", async () => {
  const project = host
    .project()
    .tasks([{ raw: "[[ a=b ]] && echo ran | tee /srv/raw", register: "r" }, { debug: { msg: "{{r.stdout}}" } }]);
  await ok(project.plan());
  await host.sh("test ! -e /srv/raw");
  expect(printed(await ok(project.apply()))).toEqual(["ran\n"]);
});
