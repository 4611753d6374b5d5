import { expect, test } from "vitest";
import { quote } from "../../src/formats/shell.js";
import { client } from "../support/client.js";
import { ownHost, sleeper } from "../support/host.js";
import { tsdeploy } from "../support/project.js";
import { seal, sealedValue } from "../support/vault.js";

const host = await ownHost("leaks");
const { key, home } = client(host);
await host.install("strace");
// Every program that a session of this sshd starts is traced, with its arguments.
await host.sh(`useradd --create-home --groups sudo admin; echo admin:MARKER-sudo-password | chpasswd; mkdir -m 700 /root/trace
  systemd-run --quiet strace -f -qq -s 65536 -e trace=execve -e signal=none -o /root/trace/log /usr/sbin/sshd -D -p 2202`);
await host.eventually("ss -ltn | grep :2202");

const ROLE = {
  "roles/app/meta/main.yml": {
    schema: { properties: { typed: { type: "string", secret: true } } },
    exports: { url: "db://{{urlencode filed}}@here" },
  },
  "roles/app/templates/conf": "plain = 1\nkey = {{b64encode inline}}\n{{filed}}\n",
  "roles/app/tasks/main.yml": [
    { shell: "echo MARKER-no-log-{{round}}", register: "made", no_log: true, changed_when: false },
    {
      env_file: {
        dest: "/srv/app.env",
        vars: {
          A: "{{filed}}",
          B: "{{inline}}",
          C: "{{typed}}",
          D: "{{made.stdout}}",
          E: '{{password (concat "p" round)}}',
          SAME: 1,
        },
      },
    },
    { template: { src: "conf", dest: "/srv/app.conf" } },
    { copy: { src: "tls.key", dest: "/srv/tls.key" } },
    { lineinfile: { path: "/srv/edited", regexp: "^token", line: "token {{filed}}", create: true } },
    { podman_secret: { name: "app", data: "{{inline}}" } },
    {
      quadlet: {
        name: "app.container",
        sections: sleeper(
          { EnvironmentFile: "/srv/app.env", Secret: "app" },
          { Install: { WantedBy: "default.target" } },
        ),
      },
    },
    { debug: { msg: ["{{filed}}", "{{upper inline}}", "{{to_json typed}}", "{{made}}"] } },
    { meta: "flush_handlers" },
    {
      shell: "echo {{quote filed}} $OTHER >&2; exit {{status}}",
      environment: { OTHER: "{{typed}}" },
      changed_when: false,
    },
  ],
};

test("secrets rotate through good and failing runs, and show nowhere", async () => {
  const vars = { ansible_user: "admin", ansible_port: 2202 };
  const project = await home({
    vars,
    knownHosts: `[${host.address}]:2202 ${key}`,
    files: { ...ROLE, pass: "MARKER-vault-password" },
  });
  project.write({ "playbooks/site.yml": [{ hosts: "all", become: true, roles: ["app"] }] });
  let output = "";
  const run = async (line) => {
    const [command, ...rest] = line.split(" ");
    const result = await tsdeploy([command, project.inventory, ...rest], {
      cwd: project.root,
      env: { HOME: project.root, ANSIBLE_VAULT_PASSWORD_FILE: "pass" },
    });
    output += result.output;
    return result;
  };
  const rotate = (round, status) =>
    project.write({
      "inventories/group_vars/all/vault.yml": seal(
        `filed: MARKER/filed ${round}\nansible_become_password: MARKER-sudo-password\n`,
        "MARKER-vault-password",
      ),
      "inventories/group_vars/all/main.yml": `round: ${round}\nstatus: ${status}\ntyped: MARKER"typed-${round}\n${sealedValue("inline", `MARKER-inline-${round}`, "MARKER-vault-password")}`,
      "roles/app/files/tls.key": seal(`MARKER-file-${round}\n`, "MARKER-vault-password"),
    });

  rotate(1, 0);
  expect((await run("apply -v --diff --settle 0")).status, output).toBe(0);
  rotate(2, 1);
  expect((await run("apply --json --settle 0")).status, output).toBe(1);
  rotate(3, 0);
  expect((await run("plan")).stdout).toMatch(/-A=\*+\n.*\+A=\*+\n.* SAME=1\n/s);
  for (const line of [
    "apply -v --diff --settle 0",
    "facts",
    "vars one",
    "history -v",
    "logs app",
    "rollback --diff --settle 0",
  ])
    expect((await run(line)).status, output).toBe(0);

  const forms = [
    "MARKER",
    Buffer.from("MARKER").toString("base64"),
    ...(await host.sh("cat /var/lib/tsdeploy/passwords/*")).split("\n"),
  ];
  expect(forms).toHaveLength(5);
  for (const form of forms) expect(output).not.toContain(form);
  const search = `grep -aF ${forms.map((form) => `-e ${quote(form)}`).join(" ")}`;
  // The search does find them where they belong, and the trace did see the run.
  await host.sh(
    `${search} /srv/app.env; grep -q '"podman", "secret", "create"' /root/trace/log; journalctl -t sudo | grep -q COMMAND`,
  );
  const places = `${search} /root/trace/log; journalctl --all --output=export | ${search}; systemctl show app | ${search}
    find /etc /srv /run /tmp /var /home /dev/shm -xdev -path /srv/sandbox -prune -o -type f -size -2000k -newer /etc/machine-id -print0 |
      xargs -0 runuser -u nobody -- ${search} -ls`;
  expect((await host.try(places)).stdout).toBe("");
});

test("a secret that a service prints is masked in its journal", async () => {
  const project = host.project({ "inventories/group_vars/all.yml": sealedValue("word", "MARKER-printed", "p") }).tasks([
    { env_file: { dest: "/srv/noisy.env", vars: { WORD: "{{word}}" } } },
    {
      unit: {
        name: "noisy.service",
        sections: {
          Service: {
            Type: "oneshot",
            EnvironmentFile: "/srv/noisy.env",
            ExecStart: "sh -c 'echo it is $WORD; false'",
          },
        },
      },
    },
  ]);
  expect((await project.apply({ vaultPasswords: [{ password: "p" }] })).hosts[0].error).toContain("it is ********");
});
