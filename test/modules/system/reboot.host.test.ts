import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { ownHost } from "../../support/host.js";
import { summary } from "../../support/project.js";

const host = await ownHost("reboot");

const bootId = () => host.sh("cat /proc/sys/kernel/random/boot_id");
const project = host
  .project()
  .tasks(
    [
      { copy: { dest: "/srv/rb", content: "{{text}}" }, notify: "reboot" },
      { meta: "flush_handlers" },
      { command: "{{next}}", changed_when: false },
    ],
    {
      handlers: [{ name: "reboot", reboot: null }],
    },
  );

test("the run goes on after a reboot, and is still undone if it then fails", async () => {
  const before = await bootId();
  expect(summary(await converges(project, { vars: { text: "one", next: "true" } }))).toEqual([
    "create file /srv/rb",
    "restart host by a reboot",
  ]);
  expect(await bootId()).not.toBe(before);
  const [failed] = (await project.apply({ vars: { text: "two", next: "sh -c 'sleep 2; grep -v two /srv/rb'" } })).hosts;
  expect(failed).toMatchObject({ status: "rolled_back", rollback: { undone: ["undid update file /srv/rb"] } });
  expect(await host.sh("cat /srv/rb")).toBe("one");
});
