import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("the zone changes, and one that does not exist is refused", async () => {
  // Bit 25 is CAP_SYS_TIME, with which the change would move this machine's clock.
  expect(BigInt(`0x${await host.sh("sed -n 's/^CapBnd:\\s*//p' /proc/1/status")}`) & (1n << 25n)).toBe(0n);
  const set = (name) => host.project().tasks([{ timezone: { name } }]);
  await converges(set("Asia/Tokyo"));
  expect(await host.sh("date +%z; timedatectl set-timezone Etc/UTC")).toBe("+0900");
  expect(await refusal(set("Asia/Tokio"))).toContain("no time zone");
});
