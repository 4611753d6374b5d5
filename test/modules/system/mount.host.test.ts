import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("a mount is made, changed and removed", async () => {
  const path = "/srv/mo a";
  const set = (args) =>
    host.project().tasks([{ mount: { path, src: "tmpfs", fstype: "tmpfs", state: "mounted", ...args } }]);
  await converges(set({ opts: "size=1m" }));
  await host.sh(`touch '${path}/kept'`);
  await converges(set({ opts: "size=2m" }), { undo: false });
  expect(await host.sh(`findmnt -no SIZE '${path}' | tr -d ' '; ls '${path}'; grep mo /etc/fstab`)).toBe(
    "2M\nkept\ntmpfs /srv/mo\\040a tmpfs size=2m 0 0",
  );
  await converges(set({ state: "absent" }));
  expect((await host.try(`test -e '${path}' || grep srv/mo /etc/fstab`)).status).toBe(1);
});
