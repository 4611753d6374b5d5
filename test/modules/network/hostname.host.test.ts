import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, printed } from "../../support/project.js";

const host = await sharedHost();

test("the name changes, and later tasks see it", async () => {
  const rename = (name) => host.project().tasks([{ hostname: { name } }, { debug: { msg: "{{ansible_hostname}}" } }]);
  try {
    expect(printed(await converges(rename("other.example")))).toEqual(["other"]);
    expect(await host.sh("uname -n; cat /etc/hostname")).toBe("other.example\nother.example");
  } finally {
    await ok(rename(host.name).apply());
  }
});
