import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { ownHost } from "../support/host.js";
import { exec, summary, tsdeploy } from "../support/project.js";

// What a release with format 1 left on a host: two generations, an edited file, a password, an owed
// handler, and the journal of a run that was killed. Every later release must open it, so it never changes.
const FIXTURE = join(packageRoot, "test/fixtures/state-format-1");
const host = await ownHost("fixture");

async function run(...args) {
  const { stdout } = await tsdeploy([
    args[0],
    join(FIXTURE, "project/inventories/test.yml"),
    "--sandbox",
    "--json",
    ...args.slice(1),
  ]);
  return JSON.parse(stdout);
}

test("state of format 1 opens whole", async () => {
  const archive = await exec("tar", ["-C", join(FIXTURE, "host"), "-c", "."], { encoding: "base64" });
  // Git keeps no modes.
  await host.sh(`echo ${archive.stdout} | base64 -d | tar -C / -x --no-same-owner --no-overwrite-dir --touch
    chmod -R go= /var/lib/tsdeploy /srv/fixture/app.env; chmod 644 /etc/systemd/system/fixture.service`);
  const key = "KEY=YEwzqYQUAk8BMo2VNsRxr1DcNRHvvOIV";

  const [first, second] = (await run("history")).hosts[0].generations;
  expect([first.number, second.who]).toEqual([1, "deploy@controller.example"]);
  expect(await host.sh(`cat ${second.edited[0].copy}`)).toBe(`VERSION=1\n${key}\nEDITED=yes`);

  expect(summary(await run("apply", "--settle", "0"))).toEqual([
    expect.stringMatching(/^recover run deploy@/),
    "run command touch /srv/fixture/noted",
  ]);
  expect(await host.sh("cat /srv/fixture/app.env; systemctl is-active fixture")).toBe(`VERSION=2\n${key}\nactive`);

  expect((await run("rollback", "--to", "1", "--settle", "0")).hosts[0]).toMatchObject({
    status: "changed",
    generation: 4,
    checks: [{ ok: true }, { ok: true }],
  });
  expect(await host.sh("cat /srv/fixture/app.env")).toBe(`VERSION=1\n${key}`);
});
