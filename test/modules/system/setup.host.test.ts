import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, printed } from "../../support/project.js";

const host = await sharedHost();

test("the facts are the host's, and cost no round trip of their own", async () => {
  await host.sh("ip route replace 8.8.8.8 dev eth0");
  const { messages, round_trips } = (
    await ok(
      host
        .project()
        .tasks([
          { file: { path: "/srv/{{ansible_hostname}}-{{ansible_memtotal_mb}}", state: "absent" } },
          { debug: { msg: "{{ansible_facts.default_ipv4}}" } },
        ])
        .plan(),
    )
  ).hosts[0];
  await host.sh("ip route delete 8.8.8.8");
  const network = host.address.replace(/\d+$/, "0");
  expect(messages[0].value).toMatchObject({
    address: host.address,
    interface: "eth0",
    netmask: "255.255.255.0",
    network,
  });
  expect(round_trips).toBe(2);
});

test("the time stands still for a run", async () => {
  const time = { debug: { msg: "{{ansible_date_time.iso8601_basic}}" } };
  const project = host
    .project()
    .tasks([
      time,
      { command: "true", changed_when: false },
      time,
      { setup: null, register: "all" },
      { debug: { msg: "{{all.ansible_facts.ansible_user_id}}" } },
    ]);
  const [first, second, user] = printed(await converges(project));
  expect([first, user]).toEqual([second, "root"]);
});
