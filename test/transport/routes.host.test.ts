import { readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { quote } from "../../src/formats/shell.js";
import { client, newKey, onTerminal, sshdOn, WHO } from "../support/client.js";
import { ownHost } from "../support/host.js";
import { exec, scratch } from "../support/project.js";

const host = await ownHost("routes");
const { privateKey } = host.sandbox;
const { connect, entry, key, login, home } = client(host);
await host.sh(
  `useradd --create-home hop; ${sshdOn(2202, "ListenAddress 127.0.0.1")}; ${sshdOn(2203, "ListenAddress ::1")}`,
);
const signIns = async (user) =>
  Number(await host.sh(`journalctl --sync; journalctl | grep -c 'Accepted publickey for ${user} ' || true`));

test("a name from ssh_config is enough, and the inventory's variables beat it", async () => {
  const files = {
    ".ssh/config": "Include hosts.d/*\nMatch host 10.*\n  HostKeyAlias stable\n  UserKnownHostsFile ~/.ssh/other\n",
    ".ssh/hosts.d/mine": `Host one two\n  HostName ${host.address}\n  User hop\n  IdentityFile ${privateKey}\n`,
    ".ssh/other": `sta?le,!x ${key}\n`,
  };
  expect(await connect({ files, knownHosts: "", hosts: { one: null, two: { ansible_user: "root" } } })).toMatchObject({
    status: 0,
    said: "hop,root",
  });
});

test("two jumps lead to an IPv6 address, and all hosts share each jump's connection", async () => {
  const files = {
    ".ssh/config": `Host outer\n  HostName ${host.address}\n  User hop\nHost inner*\n  HostName ::1\n  Port 2203\n  ProxyJump outer,hop@127.0.0.1:2202\nHost *\n  User root\n  IdentityFile ${privateKey}\n`,
  };
  const tasks = [{ debug: { msg: "{{last (split ansible_env.SSH_CONNECTION)}}" } }];
  const options = { files, tasks, command: "plan", hosts: { inner1: null, inner2: null, inner3: null } };
  const before = await signIns("hop");
  expect(
    await connect({ ...options, knownHosts: `${entry}\n[127.0.0.1]:2202 ${key}\n[::1]:2203 ${key}` }),
  ).toMatchObject({ status: 0, said: "2203,2203,2203" });
  expect(await signIns("hop")).toBe(before + 2);
  // A jump host's key is checked like any other.
  expect((await connect(options)).error).toMatch(/on the way to ::1: the host key of \[127.0.0.1\]:2202 .* is not in/);
});

test("a ProxyCommand carries the connection, and its last words explain a failure", async () => {
  const through = (command) => ({
    ansible_host: "127.0.0.1",
    ansible_port: 2202,
    ansible_ssh_common_args: `-o ${quote(`ProxyCommand=${command}`)}`,
  });
  const ssh = ["ssh", "-W", "%h:%p", ...host.sandbox.sshArguments(host.name)].map(quote).join(" ");
  expect(await connect({ vars: through(ssh), knownHosts: `[127.0.0.1]:2202 ${key}` })).toMatchObject({
    status: 0,
    said: "root",
  });
  expect(await connect({ vars: through("sh -c 'echo no tunnel >&2'") })).toMatchObject({
    status: 4,
    error: expect.stringContaining("no tunnel"),
  });
});

test("connections that MaxStartups drops are tried again", async () => {
  await host.sh(sshdOn(2204, "MaxStartups 1"));
  const hosts = Object.fromEntries([1, 2, 3, 4].map((n) => [`h${n}`, { ...login, ansible_port: 2204 }]));
  expect(
    (await connect({ hosts, tasks: [], command: "plan", knownHosts: `[${host.address}]:2204 ${key}` })).status,
  ).toBe(0);
  await host.sh("journalctl --sync; journalctl -u sshd-2204 | grep -i maxstartups");
});

test("a new host is accepted only when asked for, and a changed key never", async () => {
  const accepted = await connect({ knownHosts: "# none", args: ["--accept-new-host-keys"] });
  expect(accepted.status).toBe(0);
  expect(
    (await exec("ssh-keygen", ["-F", host.address, "-f", join(accepted.root, ".ssh/known_hosts")])).stdout,
  ).toContain(key.split(" ")[1]);
  const files = { ".ssh/config": "StrictHostKeyChecking no\n" };
  expect((await connect({ files, knownHosts: "" })).status).toBe(0);
  const changed = `${host.address} ${readFileSync(`${privateKey}.pub`, "utf8")}`;
  expect((await connect({ files, knownHosts: changed, args: ["--accept-new-host-keys"] })).error).toMatch(
    /differs from the one at .*known_hosts:1/,
  );
});

test("on a terminal a new host shows its fingerprint, and is trusted only on a yes", async () => {
  const print = (await host.sh("ssh-keygen -lf /etc/ssh/ssh_host_ed25519_key")).split(" ")[1];
  const { inventory, root } = await home({ knownHosts: "" });
  const answer = (text) => onTerminal(["apply", inventory], [["Trust it?", text]], { HOME: root });
  expect(await answer("y")).toMatchObject({ status: 4, output: expect.stringContaining(print) });
  expect(await answer("yes")).toMatchObject({ status: 0, unasked: [] });
  expect((await onTerminal(["apply", inventory], [], { HOME: root })).status).toBe(0);
});

test("a certificate and a post-quantum server point to openssh, which reaches them", async () => {
  const [authority, own] = [await newKey(), await newKey()];
  await exec("ssh-keygen", ["-s", authority, "-I", "test", "-n", "hop", `${own}.pub`]);
  await host.sh(`echo ${quote(readFileSync(`${authority}.pub`, "utf8"))} > /etc/ssh/authority
    ${sshdOn(2205, "TrustedUserCAKeys /etc/ssh/authority")}; ${sshdOn(2206, "KexAlgorithms sntrup761x25519-sha512@openssh.com")}`);
  // ssh takes its home from the account, and not from HOME.
  const known = join(scratch(), "known");
  const common = { ansible_ssh_common_args: `-F none -o UserKnownHostsFile=${known}` };
  const certified = { ...common, ansible_port: 2205, ansible_user: "hop", ansible_ssh_private_key_file: own };
  const modern = { ...common, ansible_port: 2206 };
  const ansible_connection = "openssh";

  writeFileSync(known, "");
  expect(await connect({ vars: { ...modern, ansible_connection } })).toMatchObject({
    status: 4,
    error: expect.stringContaining("--accept-new-host-keys"),
  });
  writeFileSync(known, `[${host.address}]:220? ${key}\n`);
  for (const vars of [certified, modern])
    expect(await connect({ vars })).toMatchObject({
      status: 4,
      error: expect.stringContaining("ansible_connection: openssh"),
    });
  const tasks = [...WHO, { copy: { dest: "~/through-ssh", content: "" } }];
  expect(await connect({ tasks, vars: { ...certified, ansible_connection } })).toMatchObject({
    status: 0,
    said: "hop",
  });
  // No terminal may come between, though the arguments ask for one.
  const terminal = { ...modern, ansible_connection, ansible_ssh_extra_args: "-tt" };
  expect(await connect({ vars: terminal })).toMatchObject({ status: 0, said: "root" });
});

test("a local connection needs no SSH", async () => {
  const parts = [
    "bin",
    "dist",
    "package.json",
    ...["ajv", "commander", "diff", "handlebars", "yaml"].map((name) => `node_modules/${name}`),
  ];
  const ssh = ["ssh", ...host.sandbox.sshArguments(host.name)].map(quote).join(" ");
  const pack = `tar -C ${quote(packageRoot)} -cf - ${parts.join(" ")} -C ${quote(dirname(process.execPath))} ${basename(process.execPath)}`;
  expect((await exec("sh", ["-c", `${pack} | ${ssh} 'mkdir /opt/t; tar -C /opt/t -xf -'`])).status).toBe(0);
  const site = [
    { hosts: "here", tasks: [{ copy: { dest: "/srv/local", content: "{{ansible_hostname}}" } }] },
    { hosts: "localhost", tasks: [{ shell: "echo -implicit >> /srv/local" }] },
  ];
  const script = `cd /srv; echo 'here ansible_connection=local' > hosts; echo ${quote(JSON.stringify(site.slice(0, 1)))} > site.yml; echo ${quote(JSON.stringify(site.slice(1)))} > other.yml
    for playbook in site.yml other.yml; do unshare --net /opt/t/${basename(process.execPath)} /opt/t/bin/tsdeploy.js apply hosts $playbook >&2; done; cat local`;
  expect(await host.sh(script)).toBe("routes-implicit");
});
