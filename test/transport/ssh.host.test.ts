import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { agentWith, client, WHO } from "../support/client.js";
import { fullTest } from "../support/full.js";
import { ownHost } from "../support/host.js";
import { exec } from "../support/project.js";

const host = await ownHost("ssh", "deploy");
const { privateKey } = host.sandbox;
const { connect, entry } = client(host);

test("an entry that ssh-keygen hashed is trusted, and the default key is found", async () => {
  const prepare = async (folder) => {
    await exec("ssh-keygen", ["-H", "-f", join(folder, "known_hosts")]);
    await exec("cp", [privateKey, join(folder, "id_ed25519")]);
    expect(readFileSync(join(folder, "known_hosts"), "utf8")).toMatch(/^\|1\|/);
  };
  expect(await connect({ prepare, vars: { ansible_ssh_private_key_file: null } })).toMatchObject({
    status: 0,
    said: "root",
  });
});

test("an unknown, a changed and a revoked key are refused before anything runs", async () => {
  const tasks = [{ command: "touch /srv/reached" }];
  const other = `${host.address} ${readFileSync(`${privateKey}.pub`, "utf8").trim()}`;
  const fingerprint = (await host.sh("ssh-keygen -lf /etc/ssh/ssh_host_ed25519_key")).split(" ")[1];
  expect(await connect({ tasks, knownHosts: "" })).toMatchObject({
    status: 4,
    error: expect.stringContaining(`(${fingerprint}) is not in`),
  });
  expect(await connect({ tasks, knownHosts: `\n${other}` })).toMatchObject({
    status: 4,
    error: expect.stringMatching(/differs from the one at .*known_hosts:2/),
  });
  expect(await connect({ tasks, knownHosts: `${entry}\n@revoked ${entry}` })).toMatchObject({
    status: 4,
    error: expect.stringContaining("revoked"),
  });
  expect((await host.try("test -e /srv/reached")).status).toBe(1);
});

test("a host that is known by only its second key type is trusted", async () => {
  const key = await host.sh(
    `ssh-keygen -q -t rsa -N '' -f /etc/ssh/rsa; echo 'HostKey /etc/ssh/rsa' > /etc/ssh/sshd_config.d/rsa.conf; systemctl restart ssh; cat /etc/ssh/rsa.pub`,
  );
  expect((await connect({ knownHosts: `${host.address} ${key}` })).status).toBe(0);
});

test("the agent signs in, and without it the error says what was tried", async () => {
  const SSH_AUTH_SOCK = await agentWith(privateKey);
  const vars = { ansible_ssh_private_key_file: "/no/such/key" };
  expect(await connect({ vars, env: { SSH_AUTH_SOCK } })).toMatchObject({ status: 0, said: "root" });
  expect(await connect({ vars })).toMatchObject({
    status: 4,
    error: expect.stringContaining("not /no/such/key (it does not exist)"),
  });
});

test("each task runs as its own user, through one sudo, whatever the rc files print", async () => {
  await host.sh(`sed -i '1i echo hello; printf "no newline" >&2' /home/deploy/.bashrc`);
  const sudos = async () => Number(await host.sh("journalctl --sync; journalctl -t sudo | grep -c COMMAND= || true"));
  const before = await sudos();
  const as = (keywords) => [{ ...WHO[0], ...keywords }, WHO[1]];
  const tasks = [
    ...as({}),
    ...as({ become: true }),
    ...as({ become: true, become_user: "nobody" }),
    ...as({ become_user: "nobody" }),
    { copy: { dest: "/home/deploy/mine", content: "" } },
  ];
  expect(await connect({ tasks, vars: { ansible_user: "deploy" } })).toMatchObject({
    status: 0,
    said: "deploy,root,nobody,deploy",
  });
  // The second is the new connection that a run with changes makes before it commits.
  expect([await sudos(), await host.sh("stat -c %U:%G /home/deploy/mine")]).toEqual([before + 2, "deploy:deploy"]);
});

test("a user without sudo can work in its own home, and is told when root is needed", async () => {
  await host.sh("useradd --create-home plain");
  const vars = { ansible_user: "plain" };
  expect(
    (await connect({ vars, tasks: [{ copy: { dest: "/home/plain/secret", content: '{{password "p"}}' } }] })).status,
  ).toBe(0);
  expect(await host.sh("stat -c '%a %U' /home/plain/.local/state/tsdeploy")).toBe("700 plain");
  expect((await connect({ vars, tasks: [{ file: { path: "/root/x", state: "absent" } }] })).error).toContain(
    "set become: true",
  );
  expect(await connect({ vars, tasks: [{ command: "true", become: true }] })).toMatchObject({
    status: 1,
    error: expect.stringContaining("cannot become root"),
  });
});

fullTest("keepalives notice a host that goes silent in the middle of a task", async () => {
  const shell =
    "nft 'table inet cut { chain in { type filter hook input priority 0; tcp dport 22 drop; }; }'; sleep 600";
  expect(await connect({ tasks: [{ shell }] })).toMatchObject({
    status: 4,
    error: expect.stringContaining("Keepalive timeout"),
  });
});
