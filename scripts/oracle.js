// A sandbox host with Debian 13's Ansible, for the scripts that record or compare what the real program does.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setUp } from "./setup.js";

const PACKAGES = "ansible python3-passlib python3-bcrypt python3-jmespath python3-netaddr";

/** Runs `work` with the host `judge` and some more. With KEEP=1 the hosts stay, for another run. */
export async function withOracle(others, work) {
  const obstacle = process.env.KEEP ? undefined : await setUp();
  if (obstacle) throw new Error(`Ansible cannot run here: ${obstacle}`);
  const { Sandbox } = await import("../dist/sandbox/sandbox.js");
  const sandbox = new Sandbox("oracle");
  const on = (host, script, input) =>
    execFileSync("ssh", [...sandbox.sshArguments(host), script], { input, encoding: "utf8", maxBuffer: 1 << 28 });
  try {
    // Ansible's collections are in no image, so the hosts need Debian's mirror. They lose it, and their route out, before any work.
    const hosts = await sandbox.up(
      ["judge", ...others].map((name) => ({ name })),
      { online: true, progress: console.error },
    );
    for (const { name } of hosts) {
      const packages = name === "judge" ? PACKAGES : "python3 python3-apt python3-debian gpg";
      on(
        name,
        `dpkg -s ${packages} > /dev/null 2>&1 || { apt-get update; DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends ${packages}; } 2>&1
        ip route flush default; rm -f /etc/apt/sources.list; apt-get update`,
      );
    }
    on("judge", "umask 077; mkdir -p .ssh; cat > .ssh/id_ed25519", readFileSync(sandbox.privateKey));
    on("judge", "cat > .ssh/known_hosts", readFileSync(sandbox.knownHosts));
    on(
      "judge",
      "cat > .ssh/config",
      hosts.map(({ name, address }) => `Host ${name}\n  HostName ${address}\n`).join(""),
    );
    console.error(on("judge", "ansible --version | head -n 1").trim());
    const upload = (folder, to) =>
      on(
        "judge",
        `rm -rf ${to}; mkdir -p ${to}; tar -x -C ${to}`,
        execFileSync("tar", ["-c", "-C", folder, "."], { maxBuffer: 1 << 30 }),
      );
    return await work({ sandbox, on, upload });
  } finally {
    if (!process.env.KEEP) await sandbox.down();
  }
}
