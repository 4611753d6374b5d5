import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { quote } from "../../src/formats/shell.js";
import { until } from "../../src/sandbox/machine.js";
import { BIN, exec, scratch, TestProject, tsdeploy } from "./project.js";
export const WHO = [{ command: "id -un", register: "r", changed_when: false }, { debug: { msg: "{{r.stdout}}" } }];

/** Connects to a host as a user's own inventory would, from a home folder of its own and with no help from --sandbox. */
export function client(host) {
  const entry = readFileSync(host.sandbox.knownHosts, "utf8")
    .split("\n")
    .find((line) => line.startsWith(`${host.address} `));
  const login = {
    ansible_host: host.address,
    ansible_user: "root",
    ansible_ssh_private_key_file: host.sandbox.privateKey,
  };

  async function home({
    knownHosts = entry,
    vars = {},
    hosts = { one: { ...login, ...vars } },
    tasks = WHO,
    files = {},
    prepare = async () => {},
  }) {
    const project = new TestProject({
      "inventories/test.yml": { all: { hosts } },
      ".ssh/known_hosts": `${knownHosts}\n`,
      ...files,
    }).tasks(tasks);
    await prepare(join(project.root, ".ssh"));
    return project;
  }

  async function connect({ command = "apply", args = [], env = {}, ...options } = {}) {
    const { inventory, root } = await home(options);
    const { status, stdout } = await tsdeploy([command, inventory, "--json", ...args], { env: { HOME: root, ...env } });
    const { hosts, diagnostics } = JSON.parse(stdout);
    const said = hosts.flatMap(({ messages }) => messages.map(({ value }) => value)).join();
    return {
      status,
      said,
      root,
      error: hosts[0]?.error ?? diagnostics.map(({ message, hint }) => `${message} ${hint}`).join(),
    };
  }

  return { entry, key: entry.slice(entry.indexOf(" ") + 1), login, home, connect };
}

/** Runs the command line on a real terminal. Each answer is typed once its question has appeared. */
export function onTerminal(args, answers, env = {}) {
  const line = [process.execPath, BIN, ...args].map(quote).join(" ");
  const child = spawn("script", ["--quiet", "--return", "--command", `stty cols 100 rows 30; ${line}`, "/dev/null"], {
    env: { ...process.env, TERM: "xterm", CI: "", SHELL: "/bin/sh", ...env },
  });
  const left = [...answers];
  let [output, read] = ["", 0];
  child.stdout.on("data", (chunk) => {
    output += chunk;
    if (left.length === 0 || !output.includes(left[0][0], read)) return;
    read = output.length;
    child.stdin.write(`${left.shift()[1]}\r`);
  });
  // A question that nobody expected would wait for ever.
  const timer = setTimeout(() => child.kill(), 90_000);
  return new Promise((resolve) =>
    child.on("close", (status) => {
      clearTimeout(timer);
      resolve({ status, output, unasked: left.map(([question]) => question) });
    }),
  );
}

/** A running ssh-agent that holds some keys, until the test ends. */
export async function agentWith(...keys) {
  const SSH_AUTH_SOCK = join(scratch(), "agent");
  const agent = spawn("ssh-agent", ["-D", "-a", SSH_AUTH_SOCK], { stdio: "ignore" });
  onTestFinished(() => agent.kill());
  await until(() => existsSync(SSH_AUTH_SOCK), 10);
  await exec("ssh-add", keys, { env: { SSH_AUTH_SOCK } });
  return SSH_AUTH_SOCK;
}

export async function newKey(passphrase = "") {
  const path = join(scratch(), "key");
  await exec("ssh-keygen", ["-q", "-t", "ed25519", "-a", "1", "-N", passphrase, "-f", path]);
  return path;
}

/** A script that starts one more sshd on a host, with these settings before the usual ones. */
export function sshdOn(port, ...settings) {
  return `systemd-run --quiet --unit=sshd-${port} --service-type=notify /usr/sbin/sshd -D -p ${port} ${settings.map((each) => `-o ${quote(each)}`).join(" ")}`;
}
