import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("it prints messages and values, and changes nothing", async () => {
  const tasks = [
    { debug: { msg: ["{{ansible_distribution}}", "{{ansible_facts.distribution_major_version}}"] } },
    { debug: "var=nope" },
  ];
  const [report] = (await converges(host.project().tasks(tasks))).hosts;
  expect(report).toMatchObject({
    status: "ok",
    messages: [{ value: ["Debian", "13"] }, { value: { nope: "(not defined)" } }],
  });
});
