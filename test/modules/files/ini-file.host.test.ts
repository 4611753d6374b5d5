import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("an option is set and removed, and the file's other bytes stay", async () => {
  await host.sh("printf '; caf\\351\\r\\n[a]\\r\\nx=1\\r\\ngone=1\\r\\n' > /srv/ini");
  const path = "/srv/ini";
  await converges(
    host
      .project()
      .tasks([
        { ini_file: { path, section: "a", option: "x", value: "$& é" } },
        { ini_file: { path, section: "a", option: "gone", state: "absent" } },
        { ini_file: { path, section: "b", option: "y", values: [1, 2] } },
        { ini_file: { path: "/srv/ini-none", section: "b", state: "absent" } },
      ]),
  );
  expect(await host.sh("cat -v /srv/ini; test ! -e /srv/ini-none")).toBe(
    "; cafM-i^M\n[a]^M\nx = $& M-CM-)^M\n[b]^M\ny = 1^M\ny = 2^M",
  );
});
