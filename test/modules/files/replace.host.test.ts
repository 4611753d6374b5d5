import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("every match is replaced", async () => {
  await host.sh("printf 'a=1\\nb=1\\n' > /srv/re");
  await converges(host.project().tasks([{ replace: { path: "/srv/re", regexp: "^(\\w)=1$", replace: "\\1=$1" } }]));
  expect(await host.sh("cat /srv/re")).toBe("a=$1\nb=$1");
});
