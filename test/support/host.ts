import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { until } from "../../src/sandbox/machine.js";
import { Sandbox } from "../../src/sandbox/sandbox.js";
import { exec, TestProject } from "./project.js";

/** A sandbox host, reached through OpenSSH's client and so independently of the code under test. */
export class Host {
  sandbox = new Sandbox();
  options = ["ConnectTimeout=3"];
  /** How many seconds `eventually` waits. */
  patience = 90;

  constructor(
    readonly name,
    readonly address,
  ) {}

  static async boot(name, login = undefined) {
    const [{ address }] = await new Sandbox().up([{ name, login }]);
    return new Host(name, address);
  }

  try(script) {
    const options = this.options.flatMap((each) => ["-o", each]);
    return exec("ssh", [...options, ...this.sandbox.sshArguments(this.name), script]);
  }

  /** Has the test's own scripts share one connection. It is for a host that is never cut off or rebooted. */
  steady() {
    const socket = join(dirname(this.sandbox.knownHosts), `${this.name}.control`);
    this.options.push("ControlMaster=auto", `ControlPath=${socket}`, "ControlPersist=20");
    return this;
  }

  /** Runs a script as root that has to succeed, and gives its output. */
  async sh(script) {
    const { status, stdout, output } = await this.try(`set -e\n${script}`);
    if (status !== 0) throw new Error(`${script}\nexited with ${status}: ${output}`);
    return stdout.trimEnd();
  }

  async upload(from, to) {
    const words = ["ssh", ...this.sandbox.sshArguments(this.name), `cat > ${to}`];
    const { status, output } = await exec("sh", ["-c", '"$@" < "$0"', from, ...words]);
    if (status !== 0) throw new Error(`cannot upload ${from}: ${output}`);
  }

  /** Differs after any restart of any of the units. */
  invocations(...units) {
    return this.sh(`systemctl show --property=InvocationID --value ${units.join(" ")}`);
  }

  /** Differs after any change to the host's configuration, accounts, packages or services. */
  fingerprint() {
    return this.sh(`find /etc /opt /srv /home /root /usr/local /var/lib/tsdeploy /var/lib/dpkg/status -xdev -printf '%p %m %u %g %s %T@\\n' 2>&1 | sort
      ls -A /tmp; systemctl list-units --type=service --state=active --plain --no-legend | cut -d ' ' -f 1 | grep -v -e ^user -e ^systemd- -e ^netavark -e ^podman -e ^tsdeploy-recover`);
  }

  /** Waits until a script succeeds. The host may be out of reach meanwhile. */
  async eventually(script) {
    if (!(await until(async () => (await this.try(script)).status === 0, this.patience))) await this.sh(script);
  }

  /** Installs packages from the sandbox's own repository. */
  install(packages) {
    return this.sh(
      `DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends -o Dpkg::Options::=--force-unsafe-io ${packages}`,
    );
  }

  project(files = {}) {
    return new TestProject(files, [this.name]);
  }

  reboot() {
    return this.sandbox.reboot(this.name);
  }

  remove() {
    return this.sandbox.down([this.name]);
  }
}

/** One host for all the test files that a worker runs, one after another. Tests on it keep to names of their own. */
export async function sharedHost() {
  return (await Host.boot(`shared${process.env.VITEST_POOL_ID}`, "deploy")).steady();
}

/** A host for this file alone. Call it at the top level. */
export async function ownHost(name, login = undefined) {
  const host = await Host.boot(name, login);
  afterAll(() => host.remove());
  return host;
}

/** A task for a Quadlet whose container has its name, and stays up. */
export function container(name, settings = {}, more = {}) {
  return { quadlet: { name: `${name}.container`, sections: sleeper({ ContainerName: name, ...settings }, more) } };
}

/** A Quadlet's sections for a container that stays up. */
export function sleeper(container = {}, more = {}) {
  return {
    Container: {
      Image: "localhost/busybox:latest",
      Exec: "sleep infinity",
      Network: "none",
      RunInit: true,
      ...container,
    },
    ...more,
  };
}
