import { expect, test } from "vitest";
import { converges } from "../support/harness.js";
import { ownHost, sleeper } from "../support/host.js";
import { ok, summary } from "../support/project.js";

const host = await ownHost("rootless");
const as = (user, script) =>
  host.sh(
    `cd /; runuser -u ${user} -- env -i PATH=/usr/bin HOME=$(echo ~${user}) XDG_RUNTIME_DIR=/run/user/$(id -u ${user}) sh -c '${script}'`,
  );
const importImage = (more) => ({
  shell: "podman import /srv/sandbox/images/busybox.tar localhost/busybox:latest && touch ~/imported",
  args: { creates: "~/imported" },
  ...more,
});
const member = (name, more = "") =>
  `[Container]\nPod=shop.pod\nContainerName=${name}\nImage=localhost/busybox:latest\nRunInit=true\nExec=/bin/sleep infinity\n${more}`;
const MEMBERS = ["cache", "db", "web", "worker"];

const shop = host.project({
  "playbooks/site.yml": [{ hosts: "all", roles: ["shop"] }],
  "roles/shop/tasks/main.yml": [
    { user: { name: "containers", system: true, home: "/var/lib/shop" } },
    { podman_secret: { name: "shop-key", data: "{{key}}", user: "containers" } },
    { env_file: { dest: "~/shop/web.env", vars: { WORD: "{{word}}" }, user: "containers" } },
    { quadlet: { src: "shop/", user: "containers" } },
    importImage({ become: true, become_user: "containers" }),
  ],
  "roles/shop/templates/shop/shop.pod": "[Pod]\nPublishPort=8701:80\n[Install]\nWantedBy=default.target\n",
  "roles/shop/templates/shop/web.container": member(
    "web",
    'EnvironmentFile=%h/shop/web.env\nExec=/bin/sh -c "echo $$WORD > /tmp/index.html; {{default serve "exec /bin/httpd -f -h /tmp"}}"\n',
  ),
  "roles/shop/templates/shop/worker.container": member("worker", "Secret=shop-key,type=env,target=KEY\n"),
  "roles/shop/templates/shop/db.container": member("db"),
  "roles/shop/templates/shop/cache.container": member("cache"),
  "roles/shop/checks/main.yml": [
    { container: { name: "web", user: "containers" } },
    { service: { name: "shop-pod", user: "containers" } },
    { http: { url: "http://127.0.0.1:8701/" } },
  ],
});
const vars = { key: "first-sesame", word: "one" };
const invocations = async () =>
  (await as("containers", `systemctl --user show --value -p InvocationID shop-pod ${MEMBERS.join(" ")}`)).split("\n\n");

test("a pod of four, in a subfolder, deploys for a new system user", async () => {
  await ok(shop.plan({ vars }));
  const report = await ok(shop.apply({ vars }));
  expect(summary(await ok(shop.apply({ vars })))).toEqual([]);
  expect(summary(report)).toEqual(
    expect.arrayContaining([
      "create subordinate ids for containers",
      "enable linger for containers",
      "enable target network-online.target",
    ]),
  );
  expect(report.hosts[0].changes.at(-1)).toMatchObject({ action: "start", home: "/var/lib/shop" });
  expect(await as("containers", 'podman ps --format "{{.Names}}" | grep -v infra | sort | xargs')).toBe(
    MEMBERS.join(" "),
  );
  expect(
    await host.sh(
      "find /var/lib/shop/.config /var/lib/shop/shop ! -user containers; podman ps --quiet; curl --silent 127.0.0.1:8701",
    ),
  ).toBe("one");
});

test("only the consumer restarts when the secret changes", async () => {
  const before = await invocations();
  vars.key = "second-sesame";
  expect(summary(await converges(shop, { vars, undo: false }))).toEqual([
    "update secret shop-key",
    "restart worker.service",
  ]);
  expect((await invocations()).map((id, index) => id === before[index])).toEqual([true, true, true, true, false]);
  expect(await as("containers", "podman exec worker /bin/env | grep KEY")).toBe("KEY=second-sesame");
});

test("a bad release is rolled back, secret and all, with the user's journal", async () => {
  const report = await shop.apply({
    vars: { key: "third-sesame", word: "two", serve: "echo no luck; sleep 1; exit 1" },
    settle: 2,
  });
  expect(report.hosts[0]).toMatchObject({
    status: "rolled_back",
    error: expect.stringMatching(/web.service of shop is not staying up[\s\S]*no luck/),
  });
  expect(summary(await ok(shop.plan({ vars })))).toEqual([]);
  expect((await shop.cli("status")).stdout).toMatch(/web.service of shop +active/);
  expect((await shop.cli("logs", "web")).stdout).toContain("no luck");
});

test("the host undoes a killed run of a user's services by itself", async () => {
  const run = shop.start(
    "apply",
    "--lease",
    "2",
    "--settle",
    "60",
    "-e",
    JSON.stringify({ key: "third-sesame", word: "two" }),
  );
  await run.saying("watching");
  run.kill();
  await host.eventually(
    "test ! -e /var/lib/tsdeploy/journal && curl --silent --max-time 2 127.0.0.1:8701 | grep -q one",
  );
  expect(await as("containers", "podman exec worker /bin/env | grep KEY")).toBe("KEY=second-sesame");
});

test("it survives a reboot", async () => {
  await host.reboot();
  await host.eventually("curl --silent --max-time 2 127.0.0.1:8701 | grep -q one");
  await ok(shop.verify({ vars }));
  expect(summary(await ok(shop.plan({ vars })))).toEqual([]);
});

test("Ansible's way works: become_user, a template in ~/.config, and scope: user", async () => {
  const project = host.project({
    "templates/q":
      "[Container]\nImage=localhost/busybox:latest\nExec=/bin/sleep {{time}}\nRunInit=true\n[Install]\nWantedBy=default.target\n",
  });
  project.tasks(
    [
      { template: { src: "q", dest: "~/.config/containers/systemd/habit.container" } },
      { systemd: { name: "habit", state: "started", enabled: true, daemon_reload: true, scope: "user" } },
    ],
    { become: true, become_user: "containers" },
  );
  await converges(project, { vars: { time: "1d" }, undo: false });
  expect(summary(await converges(project, { vars: { time: "2d" }, undo: false })).at(-1)).toBe("restart habit.service");
});

test("it works when we sign in as the user, with no sudo at all, and is removed when no longer declared", async () => {
  await host.sh("useradd --create-home alone");
  const project = host.project({
    "inventories/test.yml": { all: { hosts: { rootless: { ansible_user: "alone" } } } },
  });
  project.tasks([
    importImage(),
    { podman_secret: { name: "own", data: "sesame", user: "alone" } },
    {
      quadlet: { name: "own.container", sections: sleeper({ Exec: "/bin/sleep 1d", Secret: "own" }), user: "alone" },
    },
  ]);
  await ok(project.plan());
  await host.sh("sed -i /alone/d /etc/sudoers.d/sandbox; ! runuser -u alone -- sudo -n true");
  await ok(project.apply());
  expect(await as("alone", "podman exec systemd-own /bin/cat /run/secrets/own; ls /var/lib/systemd/linger/alone")).toBe(
    "sesame/var/lib/systemd/linger/alone",
  );
  await converges(project.tasks([]));
  expect(await as("alone", "podman ps --all --quiet; podman secret ls --quiet")).toBe("");
});
