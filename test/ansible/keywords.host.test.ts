import { existsSync, readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { load, plan } from "../../src/index.js";
import { client, onTerminal } from "../support/client.js";
import { ownHost } from "../support/host.js";
import { errors, ok, printed, summary, TestProject, tsdeploy } from "../support/project.js";

const hosts = await Promise.all([ownHost("keywords1", "deploy"), ownHost("keywords2", "deploy")]);
const [host] = hosts;
const MODE = { "tsdeploy.yml": { ansible: true } };
const who = (more) => [
  { shell: "echo $(id -un) $XDG_RUNTIME_DIR", register: "who", changed_when: false, ...more },
  { debug: { msg: "{{ who.stdout }}" } },
];

test("ansible.cfg gives the inventory, the login and become, for ansible-playbook's command line", async () => {
  const project = new TestProject({
    "ansible.cfg": "[defaults]\ninventory = hosts\nremote_user = deploy\n[privilege_escalation]\nbecome = true\n",
    hosts: "[web]\nkeywords1\n",
    "site.yml": [{ hosts: "web", tasks: [{ copy: "dest=/srv/k-config content={{ ansible_user }}" }] }],
  });
  const run = (...args) => tsdeploy(["playbook", "site.yml", "--sandbox", ...args], { cwd: project.root });
  const checked = await run("--check", "--diff");
  expect(checked.output).toContain("create file /srv/k-config");
  expect(await host.sh("ls /srv")).not.toContain("k-config");
  expect((await run()).status).toBe(0);
  expect(await host.sh("stat -c %U /srv/k-config; cat /srv/k-config")).toBe("root\ndeploy");
});

test("a task's remote_user is whom it runs as", async () => {
  const project = host
    .project({ ...MODE, "inventories/test.yml": { all: { hosts: { keywords1: null } } } })
    .tasks([...who(), ...who({ remote_user: "deploy" })], { remote_user: "root" });
  expect(printed(await ok(project.apply())).map((line) => line.split(" ")[0])).toEqual(["root", "deploy"]);
});

test("su takes root's password", async () => {
  await host.sh("echo root:open-sesame | chpasswd");
  const su = (ansible_become_password) =>
    client(host).connect({
      files: MODE,
      vars: { ansible_user: "deploy", ansible_become: true, ansible_become_method: "su", ansible_become_password },
    });
  expect(await su("open-sesame")).toMatchObject({ status: 0, said: "root" });
  expect((await su("wrong")).error).toContain("su refused the password");
  expect((await su(undefined)).error).toContain("su asks for root's password");
});

test("machinectl gives a user who does not linger a manager", async () => {
  await host.sh("useradd -m -u 2400 podder");
  const become = { become: true, become_user: "podder", become_method: "machinectl" };
  const tasks = [...who(become), { command: "systemctl --user is-active default.target", ...become }];
  expect(printed(await ok(host.project(MODE).tasks(tasks).apply()))).toEqual(["podder /run/user/2400"]);
});

test("timeout ends a command, and the run is undone", async () => {
  const tasks = [{ copy: { dest: "/srv/k-late", content: "" } }, { shell: "sleep 777; true", timeout: 1 }];
  const report = await host.project(MODE).tasks(tasks).apply();
  expect(report.hosts[0]).toMatchObject({ status: "rolled_back", error: expect.stringContaining("1 s") });
  expect(await host.sh("ls /srv | grep k-late || pgrep -xf 'sleep 777' || true")).toBe("");
});

test("throttle keeps the hosts' turns apart", async () => {
  const tasks = [
    { shell: "date +%s.%N; sleep 1; date +%s.%N", throttle: 1, register: "turn" },
    { debug: { msg: "{{ turn.stdout_lines | map('float') }}" } },
  ];
  const report = await ok(new TestProject(MODE, ["keywords1", "keywords2"]).tasks(tasks).apply());
  const [first, second] = [0, 1].map((index) => printed(report, index)[0].map(Number)).sort(([a], [b]) => a - b);
  expect(second[0]).toBeGreaterThan(first[1]);
});

test("a plan follows group_by, and a host that add_host makes is deployed to", async () => {
  const project = host.project({
    ...MODE,
    "playbooks/site.yml": [
      {
        hosts: "all",
        tasks: [
          { group_by: "key=os_{{ ansible_os_family }}" },
          { add_host: "name=keywords2 groups=new ansible_user=root tone=low" },
        ],
      },
      { hosts: "os_RedHat", tasks: [{ copy: "dest=/srv/k-wrong content=x" }] },
      { hosts: "os_Debian:new", tasks: [{ copy: "dest=/srv/k-group content={{ tone | default('none') }}" }] },
    ],
  });
  const planned = await ok(project.plan());
  expect([summary(planned, 0), summary(planned, 1)]).toEqual([
    ["create file /srv/k-group"],
    ["create file /srv/k-group"],
  ]);
  await ok(project.apply());
  expect(await Promise.all(hosts.map((each) => each.sh("cat /srv/k-group")))).toEqual(["none", "low"]);
});

test("a password is made by apply alone, kept for its owner, and never shown", async () => {
  const project = host
    .project(MODE)
    .tasks([{ copy: { dest: "/srv/k-password", content: "{{ lookup('password', 'kept/db length=24') }}" } }]);
  const kept = `${project.root}/playbooks/kept/db`;
  expect((await project.cli("plan")).output).toContain("create file /srv/k-password");
  expect(existsSync(kept)).toBe(false);
  const { output } = await project.cli("apply", "-v", "--diff");
  const password = readFileSync(kept, "utf8").trim();
  expect([password.length, statSync(kept).mode & 0o777]).toEqual([24, 0o600]);
  expect(await host.sh("stat -c %a /srv/k-password; cat /srv/k-password")).toMatch(/^6.0\n/);
  expect(await host.sh("cat /srv/k-password")).toBe(password);
  expect(output).not.toContain(password);
  expect(summary(await ok(project.plan()))).toEqual([]);
});

test("vars_prompt takes an answer as text, and with none and no default nothing is run", async () => {
  const project = host
    .project(MODE)
    .tasks([{ debug: { msg: "{{ tag }}" } }], { vars_prompt: [{ name: "tag", private: false }] });
  const answered = load({ inventory: project.inventory, sandbox: true, answers: { tag: "{{ 1 + 1 }}" } });
  expect(printed(await ok(plan(answered)))).toEqual(["{{ 1 + 1 }}"]);
  const asked = await onTerminal(["plan", project.inventory, "--sandbox"], [["tag", "typed-here"]]);
  expect(asked).toMatchObject({ status: 0, unasked: [], output: expect.stringMatching(/debug.*typed-here/) });
  const report = await project.apply();
  expect(errors(report)).toMatchObject([{ hint: expect.stringContaining("-e tag=") }]);
});

test("a fact may choose a role's vars through .., or a file that is named after a system, and no other", async () => {
  const found = { files: ["{{ ansible_distribution }}-99.yml", "{{ ansible_os_family }}.yml"], paths: ["../vars"] };
  const project = host.project({
    ...MODE,
    "roles/os/vars/Debian.yml": { first: 1 },
    "roles/os/tasks/main.yml": [{ include_vars: "{{ lookup('first_found', found) }}", vars: { found } }],
    "playbooks/os/Debian.yml": { second: 2 },
    "playbooks/os/Linux.yml": { second: 3 },
  });
  const choosing = (fact) =>
    project
      .tasks([{ include_vars: `os/{{ ${fact} }}.yml` }, { debug: { msg: "{{ first }} {{ second }}" } }], {
        roles: ["os"],
      })
      .plan();
  expect(printed(await ok(choosing("ansible_os_family")))).toEqual(["1 2"]);
  expect(errors(await choosing("ansible_system"))).toMatchObject([{ code: "untrusted-path" }]);
});

test("facts of mounts, devices, virtualization and interfaces agree with the host's own tools", async () => {
  await host.sh("mkdir /srv/k-bound; mount -t tmpfs /k-source /srv/k-bound");
  const msg = [
    "{{ ansible_virtualization_type }} {{ ansible_virtualization_role }}",
    "{{ ansible_facts[ansible_interfaces | reject('eq', 'lo') | first].ipv4.address }}",
    "{{ ansible_mounts | selectattr('mount', 'eq', '/srv/k-bound') | map(attribute='fstype') | join }}",
    "{{ ansible_devices.keys() | sort | join(' ') }}",
  ];
  const [seen] = printed(
    await ok(
      host
        .project(MODE)
        .tasks([{ debug: { msg } }])
        .plan(),
    ),
  );
  const devices = await host.sh("LC_ALL=C; echo $(ls /sys/block 2>/dev/null)");
  expect(seen).toEqual([expect.stringMatching(/^\S+ guest$/), host.address, "tmpfs", devices]);
});
