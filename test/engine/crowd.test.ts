import { setImmediate as tick } from "node:timers/promises";
import { expect, test } from "vitest";
import { Crowd } from "../../src/engine/hosts/crowd.js";

test("as many hosts run at once as there are forks, and no more", async () => {
  let [now, most] = [0, 0];
  await new Crowd([..."abcde"], 2).run(async () => {
    most = Math.max(most, ++now);
    await tick();
    now--;
  });
  expect(most).toBe(2);
});

test("a host that waits gives up its fork", async () => {
  const crowd = new Crowd(["a", "b"], 1);
  const order = [];
  await crowd.run(async (host) => order.push(host === "a" ? `a ${await crowd.wait("a", ["b"])}` : host));
  expect(order).toEqual(["b", "a true"]);
});

test("hosts that wait for each other are woken", async () => {
  const crowd = new Crowd(["a", "b"], 2);
  const results = [];
  await crowd.run(async (host) => results.push(await crowd.wait(host, [host === "a" ? "b" : "a"])));
  expect(results).toEqual([false, false]);
});
