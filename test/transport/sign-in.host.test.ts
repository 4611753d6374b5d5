import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { quote } from "../../src/formats/shell.js";
import { agentWith, client, newKey, onTerminal, sshdOn, WHO } from "../support/client.js";
import { ownHost } from "../support/host.js";

const host = await ownHost("sign-in");
const { privateKey } = host.sandbox;
const { connect, entry, key, login, home } = client(host);
const PASSWORD = 'it\'s "a" $ecret é';
await host.sh(`useradd --create-home --groups sudo admin; echo ${quote(`admin:${PASSWORD}`)} | chpasswd
  ${sshdOn(2202, "PasswordAuthentication yes", "PubkeyAuthentication no")}; ${sshdOn(2203, "KbdInteractiveAuthentication yes", "PubkeyAuthentication no")}`);
const knownHosts = `${entry}\n[${host.address}]:220? ${key}`;
const AS_ROOT = [{ ...WHO[0], become: true }, WHO[1], { ...WHO[0], become: true, become_user: "nobody" }, WHO[1]];

test("IdentitiesOnly picks one key out of a full agent, which IdentityAgent names", async () => {
  const others = await Promise.all(Array.from({ length: 7 }, () => newKey()));
  const socket = await agentWith(...others, privateKey);
  const vars = { ansible_ssh_private_key_file: null };
  const config = `IdentityAgent ${socket}\nIdentitiesOnly yes\n`;
  expect((await connect({ vars, env: { SSH_AUTH_SOCK: socket } })).error).toContain("set IdentitiesOnly");
  expect((await connect({ vars, files: { ".ssh/config": `${config}IdentityFile ${privateKey}.pub\n` } })).status).toBe(
    0,
  );
  expect(
    (await connect({ vars, files: { ".ssh/config": `${config}IdentityFile ${others[0]}.pub\n` } })).error,
  ).toContain("the agent (1 key)");
});

test("a passphrase is asked once for all hosts, and is not shown", async () => {
  const locked = await newKey("open sesame");
  await host.sh(`echo ${quote(readFileSync(`${locked}.pub`, "utf8"))} >> /etc/ssh/sandbox_authorized_keys`);
  const vars = { ansible_ssh_private_key_file: locked };
  expect((await connect({ vars })).error).toContain("it has a passphrase");
  const { inventory, root } = await home({ hosts: { a: { ...login, ...vars }, b: { ...login, ...vars } } });
  const { status, output } = await onTerminal(
    ["plan", inventory],
    [
      ["Passphrase for", "wrong"],
      ["That is not it", "open sesame"],
    ],
    { HOME: root },
  );
  expect([status, output.split("Passphrase for").length - 1, output.includes("sesame")]).toEqual([0, 2, false]);
});

test("a password signs in, by either method, and a failure says what was tried", async () => {
  const vars = { ansible_user: "admin", ansible_password: PASSWORD };
  for (const ansible_port of [2202, 2203])
    expect(await connect({ knownHosts, vars: { ...vars, ansible_port } })).toMatchObject({ status: 0, said: "admin" });
  const { error } = await connect({
    knownHosts,
    vars: { ...vars, ansible_port: 2202, ansible_password: "not-this-one" },
  });
  expect(error).toMatch(/tried: .*id_ed25519; a password. the host takes: password/);
});

test("sudo takes a password from a variable or from -K, and a wrong one is tried once", async () => {
  const vars = { ansible_user: "admin" };
  expect((await connect({ tasks: AS_ROOT, vars })).error).toContain("-K or ansible_become_password");
  expect(await connect({ tasks: AS_ROOT, vars: { ...vars, ansible_become_password: PASSWORD } })).toMatchObject({
    status: 0,
    said: "root,nobody",
  });
  const { inventory, root } = await home({ tasks: AS_ROOT, knownHosts, vars: { ...vars, ansible_port: 2202 } });
  expect(
    await onTerminal(
      ["apply", inventory, "-k", "-K"],
      [
        ["SSH password", PASSWORD],
        ["sudo password", ""],
      ],
      { HOME: root },
    ),
  ).toMatchObject({ status: 0, unasked: [] });

  expect(
    (await connect({ tasks: AS_ROOT, vars: { ...vars, ansible_become_password: "not-this-one" } })).error,
  ).toContain("sudo refused the password");
  await host.eventually("journalctl -t sudo | grep 'incorrect password'");
  expect(await host.sh("journalctl -t sudo | grep -o '[0-9]* incorrect password'")).toBe("1 incorrect password");
});

test("a password that sudo does not ask for is not sent", async () => {
  await host.sh("echo 'admin ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/free");
  const vars = { ansible_user: "admin", ansible_become_password: "touch /srv/sent" };
  expect((await connect({ tasks: AS_ROOT, vars })).said).toBe("root,nobody");
  await host.sh("rm /etc/sudoers.d/free; test ! -e /srv/sent");
});

test("sudo works with requiretty, with a password and without, and all bytes arrive", async () => {
  const bytes = Buffer.from(Array.from({ length: 100_000 }, (_, index) => index % 256));
  const tasks = [{ copy: { src: "bytes", dest: "/srv/bytes" }, become: true }, ...AS_ROOT];
  for (const password of [PASSWORD, undefined]) {
    await host.sh(
      `rm -f /srv/bytes; printf 'Defaults requiretty\\n${password ? "" : "admin ALL=(ALL) NOPASSWD: ALL"}\\n' > /etc/sudoers.d/tty`,
    );
    const vars = { ansible_user: "admin", ansible_become_password: password };
    expect(await connect({ tasks, vars, files: { "playbooks/files/bytes": bytes } })).toMatchObject({
      status: 0,
      said: "root,nobody",
    });
    expect(await host.sh("base64 -w0 /srv/bytes")).toBe(bytes.toString("base64"));
  }
  await host.sh("mv /usr/bin/script /root");
  expect((await connect({ tasks: AS_ROOT, vars: { ansible_user: "admin" } })).error).toContain("!requiretty");
  await host.sh("mv /root/script /usr/bin; rm /etc/sudoers.d/tty");
});

test("fish and zsh, a banner and chatty rc files do no harm", async () => {
  await host.install("fish zsh");
  await host.sh(`echo 'Keep out' > /etc/ssh/banner; ${sshdOn(2204, "Banner /etc/ssh/banner")}; mkdir -p ~admin/.config/fish
    echo 'echo hello; printf "Password: " >&2' | tee ~admin/.zshenv > ~admin/.config/fish/config.fish; chown -R admin ~admin`);
  const vars = { ansible_user: "admin", ansible_port: 2204, ansible_become_password: PASSWORD };
  for (const shell of ["fish", "zsh"]) {
    await host.sh(`usermod --shell /usr/bin/${shell} admin`);
    expect(await connect({ knownHosts, tasks: AS_ROOT, vars })).toMatchObject({ status: 0, said: "root,nobody" });
  }
});
