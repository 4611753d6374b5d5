import { setImmediate as tick } from "node:timers/promises";
import { expect, test } from "vitest";
import { HostScheduler } from "../../src/fleet/scheduler.js";

test("as many hosts run at once as there are forks, and no more", async () => {
  let [now, most] = [0, 0];
  await new HostScheduler([..."abcde"], 2).run(async () => {
    most = Math.max(most, ++now);
    await tick();
    now--;
  });
  expect(most).toBe(2);
});

test("a host that waits gives up its fork", async () => {
  const scheduler = new HostScheduler(["a", "b"], 1);
  const order = [];
  await scheduler.run(async (host) => order.push(host === "a" ? `a ${await scheduler.wait("a", ["b"])}` : host));
  expect(order).toEqual(["b", "a true"]);
});

test("hosts that wait for each other are woken", async () => {
  const scheduler = new HostScheduler(["a", "b"], 2);
  const results = [];
  await scheduler.run(async (host) => results.push(await scheduler.wait(host, [host === "a" ? "b" : "a"])));
  expect(results).toEqual([false, false]);
});
