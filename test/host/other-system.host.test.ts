import { randomBytes } from "node:crypto";
import { expect, test, vi } from "vitest";
import { sha256 } from "../../src/modules/support/write-file.js";
import { client, WHO } from "../support/client.js";
import { converges } from "../support/harness.js";
import { container, ownHost } from "../support/host.js";
import { loadImage } from "../support/images.js";
import { kube } from "../support/kube.js";
import { errors, ok, summary } from "../support/project.js";
import { publishRpm } from "../support/rpm.js";

vi.stubEnv("TSDEPLOY_SANDBOX_SYSTEM", "forky");
const host = (await ownHost("forky", "deploy").finally(() => vi.unstubAllEnvs())).steady();
await host.sh("mount -o remount,noexec /tmp");

test("the host has bash as sh, the Rust coreutils, sudo-rs and a /tmp that runs nothing", async () => {
  expect(await host.sh("sh --version; mv --version; sudo --version; findmnt /tmp")).toMatch(
    /GNU bash.*uutils.*sudo-rs.*noexec/s,
  );
});

test("a stack is deployed through sudo, left alone, undone after a failure, and rolled back", async () => {
  const env = { env_file: { dest: "/srv/app.env", vars: { V: "{{v}}", KEY: '{{password "key"}}' } } };
  const project = host.project({ "inventories/host_vars/forky.yml": { ansible_user: "deploy" } }).tasks(
    [
      env,
      { podman_secret: { name: "token", data: "secret-{{v}}" } },
      { quadlet: { name: "net.network", sections: { Network: { Subnet: "10.89.{{net}}.0/24" } } } },
      { quadlet: { name: "app.pod", sections: { Pod: { Network: "net.network" } } } },
      container("app", {
        Pod: "app.pod",
        Network: [],
        EnvironmentFile: "/srv/app.env",
        Secret: "token",
        HealthCmd: "true",
        Exec: ["sh", "-c", "test $V != bad && exec sleep 1d"],
      }),
      ...kube("job", { web: "sleep 1d" }),
    ],
    { become: true },
  );
  const apply = (v, net = 1) => project.apply({ vars: { v, net }, settle: 1 });
  const running = () => host.sh("podman exec app sh -c 'echo $V $(cat /run/secrets/token)'");
  await ok(apply("one"));
  expect(summary(await ok(apply("one")))).toEqual([]);
  await ok(apply("two"));
  expect([(await apply("bad")).hosts[0].status, await running()]).toEqual(["rolled_back", "two secret-two"]);
  await ok(project.rollback());
  expect(await running()).toBe("one secret-one");

  await host.sh("podman run --detach --init --name stranger --network systemd-net localhost/busybox sleep 1d");
  expect(errors(await apply("one", 2))).toMatchObject([{ code: "network-in-use" }]);
});

test("a rootless container runs, and a build can run a command", async () => {
  const project = host.project();
  await ok(
    project
      .tasks([{ user: { name: "app" } }, { podman_secret: { name: "s", data: "any-secret-value", user: "app" } }])
      .apply(),
  );
  await loadImage(host, "localhost/busybox:latest", { from: "busybox", user: "app" });
  await ok(
    project
      .tasks([
        { quadlet: { ...container("mine").quadlet, user: "app" } },
        { copy: { dest: "/srv/build/", src: "Containerfile" } },
        {
          quadlet: {
            name: "made.build",
            sections: { Build: { ImageTag: "localhost/made", SetWorkingDirectory: "/srv/build", Network: "none" } },
          },
        },
        container("made", { Image: "made.build" }),
      ])
      .write({ "playbooks/files/Containerfile": "FROM localhost/busybox\nRUN echo ran > /made\n" })
      .apply(),
  );
  expect(await host.sh("podman exec made cat /made; systemctl --user -M app@ is-active mine")).toBe("ran\nactive");
});

test("large files arrive whole, a file takes the place of a link to a folder, and no run flushes every file system", async () => {
  await host.install("strace");
  await host.sh(
    "install -d -o nobody /srv/large; ln -s /etc /srv/link; systemd-run --quiet --unit=trace strace -f -e trace=sync,fdatasync -o /srv/trace -p $(systemctl show --value --property=MainPID ssh)",
  );
  await host.sh(
    "for try in $(seq 100); do grep -q 'TracerPid:.[1-9]' /proc/$(systemctl show --value --property=MainPID ssh)/status && break; sleep 0.1; done",
  );
  const bytes = randomBytes(3_000_000);
  const tasks = [
    { copy: { src: "large", dest: "/srv/large/root" } },
    { copy: { src: "large", dest: "/srv/large/nobody" }, become: true, become_user: "nobody" },
    { file: { path: "/srv/link", src: "/srv/large/root", state: "hard", force: true } },
  ];
  await ok(host.project({ "playbooks/files/large": bytes }).tasks(tasks).apply());
  expect(await host.sh("systemctl stop trace; sha256sum /srv/large/* /srv/link | cut -c -64 | uniq")).toBe(
    sha256(bytes),
  );
  expect(new Set((await host.sh("cat /srv/trace")).match(/\w*sync(?=\()/g))).toEqual(new Set(["fdatasync"]));
});

test("sudo-rs takes a password and refuses a wrong one, under tcsh and under fish", async () => {
  const { connect } = client(host);
  await host.sh("useradd --create-home --groups sudo admin; echo admin:right | chpasswd");
  const tasks = [{ ...WHO[0], become: true }, WHO[1]];
  const as = (password) => connect({ tasks, vars: { ansible_user: "admin", ansible_become_password: password } });
  for (const shell of ["tcsh", "fish"]) {
    await host.sh(`for user in admin deploy; do usermod --shell /usr/bin/${shell} $user; done`);
    expect(await as("right")).toMatchObject({ status: 0, said: "root" });
    expect(await connect({ tasks, vars: { ansible_user: "deploy" } })).toMatchObject({ status: 0, said: "root" });
  }
  expect((await as("wrong")).error).toContain("sudo refused the password");
  expect((await as(undefined)).error).toContain("-K or ansible_become_password");
});

// The dnf of Debian 13 crashes on any repository that has groups.
test("a group of packages is installed and removed, with dnf 4 and with dnf 5", async () => {
  await host.install("dnf dnf5 rpm createrepo-c");
  await publishRpm(host, 1, true);
  const project = host.project();
  for (const program of ["dnf", "dnf5"]) {
    await host.sh(`ln -sf /usr/bin/${program} /usr/local/bin/dnf`);
    await converges(project.tasks([{ dnf: { name: program === "dnf" ? "@Some Tools" : "@tools" } }]));
    await host.sh("rpm -q Some_tool");
    expect(
      summary(await ok(project.tasks([{ dnf: { name: "@tools, *", state: "latest", autoremove: true } }]).apply())),
    ).toEqual([]);
    await ok(project.tasks([{ dnf: { name: "@tools", state: "absent" } }]).apply());
    expect((await host.try("rpm -q Some_tool")).status).toBe(1);
  }
});
