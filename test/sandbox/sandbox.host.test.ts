import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { until } from "../../src/sandbox/machine.js";
import { cgroupRoot, processesIn } from "../../src/sandbox/nspawn/cgroup.js";
import { Network } from "../../src/sandbox/nspawn/network.js";
import { BIN, exec, tsdeploy } from "../support/project.js";

const NAME = `life-${process.pid}`;
const env = { TSDEPLOY_SANDBOX: NAME };
const CGROUP = join(cgroupRoot(), `tsdeploy-sandbox-${NAME}`);
const sandbox = (...args) => tsdeploy(["sandbox", ...args], { env });
const hosts = async () => JSON.parse((await sandbox("list", "--json")).stdout).hosts;
afterAll(() => sandbox("down"));

function processes() {
  const cgroups = readdirSync(CGROUP, { recursive: true, withFileTypes: true }).filter((entry) => entry.isDirectory());
  return cgroups.flatMap((entry) => processesIn(join(entry.parentPath, entry.name)));
}

function alive(pid) {
  return existsSync(`/proc/${pid}`) && !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
}

async function leftovers(pids) {
  const { bridge } = new Network(NAME, "");
  const links = (await exec("ip", ["-brief", "link"])).stdout.split("\n").filter((line) => line.includes(bridge));
  const mounts = readFileSync("/proc/self/mountinfo", "utf8")
    .split("\n")
    .filter((line) => line.includes(NAME));
  return [
    ...pids.filter(alive),
    ...links,
    ...mounts,
    ...[CGROUP, `/var/lib/tsdeploy-sandbox/${NAME}`].filter(existsSync),
  ];
}

test("a host has systemd and Podman 5, no Python and no route out, and keeps its files through a reboot", async () => {
  expect((await sandbox("up", "one")).status).toBe(0);
  const look =
    "ps -o comm= 1; podman --version | cut -d. -f1; ip route show default; ls /usr/bin | grep python; touch /srv/kept /run/lost";
  expect((await sandbox("ssh", "one", look)).stdout).toBe("systemd\npodman version 5\n");
  expect((await sandbox("reboot", "one")).status).toBe(0);
  expect(await sandbox("ssh", "one", "--", "ls", "/srv/kept", "/run/lost")).toMatchObject({
    status: 2,
    stdout: "/srv/kept\n",
  });
  expect(await sandbox("ssh", "two")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no sandbox host "two"'),
  });
});

test("a host can neither load a module nor set the clock or a parameter of the whole machine", async () => {
  const look = `awk '/^CapBnd/ { print $2 }' /proc/self/status; find /proc/sys -type f -writable | cut -d / -f 4 | sort -u`;
  const [bounding, ...writable] = (await sandbox("ssh", "one", look)).stdout.trim().split("\n");
  const [CAP_SYS_MODULE, CAP_SYS_RAWIO, CAP_SYS_TIME] = [16n, 17n, 25n];
  for (const bit of [CAP_SYS_MODULE, CAP_SYS_RAWIO, CAP_SYS_TIME])
    expect((BigInt(`0x${bounding}`) >> bit) & 1n).toBe(0n);
  expect(writable).toEqual(["net"]);
});

test("down leaves nothing, with a container running", async () => {
  expect((await sandbox("ssh", "one", "podman run -d -p 80:80 localhost/busybox sleep 999")).status).toBe(0);
  const pids = processes();
  expect(await leftovers(pids)).not.toEqual([]);
  await sandbox("down");
  expect([await leftovers(pids), await hosts()]).toEqual([[], []]);
});

test("after a crash a host can be booted again, and down still leaves nothing", async () => {
  const crash = async () => {
    for (const part of ["launcher", "host/supervisor"])
      for (const pid of processesIn(join(CGROUP, "2", part))) process.kill(pid, "SIGKILL");
    await until(async () => !(await hosts())[0].running, 10);
  };
  await sandbox("up", "one");
  await crash();
  expect(await hosts()).toMatchObject([{ name: "one", running: false }]);
  await sandbox("up");
  expect((await sandbox("ssh", "one", "true")).status).toBe(0);
  const pids = processes();
  await crash();
  await sandbox("down");
  expect(await leftovers(pids)).toEqual([]);
});

test("--online gives a route out, and down takes back the NAT and the forwarding", async () => {
  // The machine and the world outside are two new namespaces, so the real machine's settings stay as they are.
  const script = `set -e
    tsdeploy() { "${process.execPath}" "${BIN}" "$@"; }
    unshare --net "${process.execPath}" -e 'require("http").createServer((_, reply) => reply.end("outside")).listen(80)' & world=$!
    trap 'kill $world; tsdeploy sandbox down > /dev/null' EXIT
    until [ "$(readlink /proc/$world/ns/net)" != "$(readlink /proc/$$/ns/net)" ]; do sleep 0.1; done
    echo 0 > /proc/sys/net/ipv4/ip_forward
    ip link add uplink type veth peer name eth0 netns $world
    ip address add 198.51.100.1/24 dev uplink; ip link set uplink up
    nsenter -t $world -n sh -c 'ip address add 198.51.100.2/24 dev eth0; ip link set eth0 up'
    for flag in '' --online; do
      tsdeploy sandbox up one $flag > /dev/null
      tsdeploy sandbox ssh one 'curl --silent --max-time 10 198.51.100.2 || printf nothing; echo'
    done
    tsdeploy sandbox down > /dev/null
    nft list tables; cat /proc/sys/net/ipv4/ip_forward`;
  expect(await exec("unshare", ["--net", "sh", "-c", script], { env })).toMatchObject({
    status: 0,
    stdout: "nothing\noutside\n0\n",
  });
});
