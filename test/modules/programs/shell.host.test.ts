import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();

async function output(shell, more = {}) {
  const report = await ok(
    host
      .project()
      .tasks([{ shell, register: "r", ...more }, { debug: { msg: "{{r.stdout}}" } }])
      .apply(),
  );
  return report.hosts[0].messages[0].value;
}

test("a script can read standard input, print anything and leave a daemon, and the next task still runs", async () => {
  expect(await output("cat; head -c 100000 /dev/urandom >&2; (sleep 0.2; echo late) & printf 'no newline'")).toBe(
    "no newline",
  );
  expect(await output({ cmd: "read -r line; echo ${line^^}", stdin: "in", executable: "/bin/bash" })).toBe("IN");
});

test("the script is in no argument list", async () => {
  expect(
    await output("cat /proc/[0-9]*/cmdline | tr '\\0' ' ' # marker-in-script", { become: true, become_user: "daemon" }),
  ).not.toContain("marker-in-script");
});

test("removes guards it", async () => {
  await host.sh("touch /srv/sh-once");
  expect(summary(await converges(host.project().tasks([{ shell: "rm /srv/sh-once removes=/srv/sh-once" }])))).toEqual([
    "run command rm /srv/sh-once",
  ]);
});
