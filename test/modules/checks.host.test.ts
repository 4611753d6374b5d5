import { expect, test } from "vitest";
import { sharedHost, sleeper } from "../support/host.js";
import { ok } from "../support/project.js";

const host = await sharedHost();
const web = sleeper({
  Exec: "httpd -f -p 127.0.0.1:8990 -h /www",
  Network: "host",
  Volume: "/srv/ck:/www",
  GroupAdd: 4,
  HealthCmd: "test -e /www/index.html",
});
const project = host.project({
  "playbooks/site.yml": [{ hosts: "all", roles: ["web"] }],
  "roles/web/tasks/main.yml": [
    { file: { path: "/srv/ck", state: "directory", group: "adm", mode: "0750" } },
    { copy: { dest: "/srv/ck/index.html", content: "all is well" } },
    { quadlet: { name: "ck.container", sections: web } },
  ],
});
await ok(project.apply());

async function details(checks) {
  const report = await project
    .write({ "roles/web/checks/main.yml": checks.map((check) => ({ timeout: 0, ...check })) })
    .verify();
  return report.hosts[0].checks.slice(1).map(({ ok, detail }) => (ok ? "ok" : detail));
}

test("every kind passes on a healthy host", async () => {
  const checks = [
    { service: { name: "ck", state: "active" } },
    { port: { port: 8990 } },
    { http: { url: "http://127.0.0.1:8990/", contains: "well" } },
    { http: { url: "http://127.0.0.1:8990/none", status: [404] } },
    { file: { path: "/srv/ck", type: "directory", group: "adm", mode: "0750" } },
    { mount: { path: "/run", fstype: "tmpfs" } },
    { container: { name: "systemd-ck", healthy: true, groups: ['{{gid "adm"}}', "adm"] } },
    { command: { cmd: "exit 3", rc: 3 } },
  ];
  expect(await details([...checks, { command: "false", when: false }])).toEqual(checks.map(() => "ok"));
});

test("every kind fails, and says why", async () => {
  await host.sh("mv /srv/ck/index.html /srv/ck/moved");
  const cases = [
    [{ service: { name: "ck", state: "inactive" } }, /it is active/],
    [{ service: { name: "ck-none" } }, /no such unit/],
    [{ port: { port: 8991 } }, /refused/],
    [{ http: { url: "http://127.0.0.1:8990/" } }, /404, not 200/],
    [{ http: { url: "http://127.0.0.1:8990/moved", contains: "ill" } }, /does not contain "ill"/],
    [{ file: { path: "/srv/ck", type: "socket", mode: "0770" } }, /it is a directory; its mode is 0750/],
    [{ mount: { path: "/srv/ck" } }, /nothing is mounted/],
    [{ mount: { path: "/run", fstype: "virtiofs" } }, /it is tmpfs/],
    [{ container: { name: "systemd-ck", groups: [962] } }, /not in the group 962/],
    [{ container: { name: "systemd-ck", healthy: true } }, /unhealthy/],
    [{ container: { name: "ck-none" } }, /no such container/],
    [{ command: "echo broken >&2; exit 1" }, /status 1: broken/],
  ];
  expect(await details(cases.map(([check]) => check))).toEqual(cases.map(([, why]) => expect.stringMatching(why)));
});

test("a check is tried again until its time is up", async () => {
  expect(await details([{ command: "echo >> /srv/ck/tries; test $(wc -l < /srv/ck/tries) = 3", timeout: 60 }])).toEqual(
    ["ok"],
  );
});
