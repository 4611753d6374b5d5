import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { appliesOnce, example, survivesReboot } from "../support/example.js";
import { ownHost } from "../support/host.js";
import { asUser, loadImage, loadStandIn } from "../support/images.js";
import { ok, summary, TestProject } from "../support/project.js";
import { installSemanage } from "../support/selinux.js";

const host = await ownHost("home1", "deploy");
const user = "containers";
const rootless = example("rootless", {
  rootless_hostname: "home1",
  rootless_timezone: "Etc/UTC",
  rootless_volume: { src: "/srv/disk", fstype: "none", opts: "bind" },
  rootless_label: true,
  wordpress_image: "localhost/wordpress:7",
  wordpress_db_image: "localhost/mariadb:11",
  paperless_image: "localhost/paperless:stand-in",
  ...Object.fromEntries(
    ["redis", "tika", "gotenberg"].map((name) => [`paperless_${name}_image`, `localhost/${name}:stand-in`]),
  ),
  quadlets_files: [join(new TestProject({ "hello.container": hello() }).root, "hello.container")],
});
const page = async (path) => (await fetch(`http://${host.address}${path}`)).text();

/** The example's own Quadlet, with an image that the host has, and braces that must stay. */
function hello() {
  const text = readFileSync(join(packageRoot, "playbooks/files/hello.container"), "utf8");
  return `# {{.Names}}\n${text.replace(/^Image=.*/m, "Image=localhost/busybox:latest")}`;
}

test("rootless_host makes a user that nobody can sign in as, on a host whose apps can be planned already", async () => {
  await installSemanage(host);
  await host.sh("mkdir /srv/disk");
  await ok(rootless.plan());
  await ok(rootless.apply({ skipTags: ["wordpress", "paperless", "quadlets"] }));
  expect(
    await host.sh(
      `id -Gn ${user}; passwd -S ${user} | cut -d ' ' -f 2; firewall-cmd --list-ports; semanage fcontext -lCn`,
    ),
  ).toMatch(/^containers\nL\n80\/tcp\n\/var\/lib\/rootless.*container_file_t/);
});

test("the real WordPress serves its install page on port 80, from its MariaDB", async () => {
  await loadImage(host, "localhost/mariadb:11", { from: "mariadb", entry: "mariadb.sh", user });
  await loadImage(host, "localhost/wordpress:7", { from: "wordpress", entry: "wordpress.sh", user });
  await loadImage(host, "localhost/busybox:latest", { from: "busybox", user });
  for (const program of ["paperless", "redis", "tika", "gotenberg"]) await loadStandIn(host, program, user);
  await appliesOnce(rootless);
  expect(await page("/wp-admin/install.php")).toContain("WordPress installation process");
  expect(await host.sh("podman ps --quiet; ls /srv/disk/wordpress/db")).toMatch(/^aria.*^wordpress$/ms);
  await host.sh(`${asUser(user)} systemctl --user stop wordpress-db`);
  expect(await page("/wp-admin/install.php")).toContain("Error establishing a database connection");
  await ok(rootless.apply({ tags: ["wordpress"] }));
});

test("all of it comes back after a reboot", async () => {
  await survivesReboot(host, rootless);
  expect(await host.sh("curl --silent 127.0.0.1:8082")).toBe("Hello");
});

test("a Quadlet that is taken off the list is removed", async () => {
  expect(summary(await ok(rootless.apply({ vars: { quadlets_files: [] } })))).toEqual([
    "stop hello.service",
    "delete file /home/containers/.config/containers/systemd/hello.container",
  ]);
});

test("a rootful Quadlet arrives as it is", async () => {
  const project = host.project({
    "playbooks/site.yml": [{ hosts: "all", roles: [{ role: "quadlets", quadlets_files: ["plain.container"] }] }],
    "playbooks/files/plain.container": hello(),
  });
  await appliesOnce(project);
  expect(await host.sh("cat /etc/containers/systemd/plain.container; systemctl is-active plain")).toBe(
    `${hello()}active`,
  );
});
