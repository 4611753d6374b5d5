import { afterAll, expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { printed } from "../../support/project.js";

const host = await sharedHost();

await host.sh(`mkdir -p /srv/ur/cgi-bin; echo page > /srv/ur/page; cd /srv/ur/cgi-bin
  printf '#!/bin/sh\necho Content-Type: application/json; echo; head -c $CONTENT_LENGTH\n' > echo; chmod +x echo
  systemd-run --quiet --unit=ur busybox httpd -f -p 127.0.0.1:8098 -h /srv/ur`);
afterAll(() => host.sh("systemctl stop ur"));
const url = "http://127.0.0.1:8098";

test("a download happens once", async () => {
  await converges(
    host.project().tasks([{ uri: { url: `${url}/page`, dest: "/srv/ur-page", creates: "/srv/ur-page" } }]),
  );
  expect(await host.sh("cat /srv/ur-page")).toBe("page");
});

test("JSON goes both ways, and a wrong status fails", async () => {
  const body = { text: '"$(id)"\n@/etc/passwd' };
  const report = await host
    .project()
    .tasks([
      { uri: { url: `${url}/cgi-bin/echo`, method: "POST", body, body_format: "json" }, register: "r" },
      { debug: { msg: "{{r.json}}" } },
      { uri: { url: `${url}/none?token=hidden` } },
    ])
    .apply();
  expect(printed(report)).toEqual([body]);
  expect(report.hosts[0].error).toBe(`GET ${url}/none gave the status 404, not 200`);
});
