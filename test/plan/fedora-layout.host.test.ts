import { expect, test } from "vitest";
import { converges } from "../support/harness.js";
import { ownHost } from "../support/host.js";
import { ok } from "../support/project.js";
import { serves, webRole } from "../support/web.js";

// Debian, laid out as CoreOS is: sh is bash, /usr is read-only, and the usual folders are links into /var.
const host = await ownHost("layout", "core");
await host.sh(`ln -sf bash /usr/bin/sh
  mkdir /var/srv; rmdir /var/opt; mv /home /opt /var/; mv /usr/local /var/usrlocal
  ln -s var/home /home; ln -s var/opt /opt; ln -s ../var/usrlocal /usr/local; ln -s /var/srv /srv/link
  mount --bind -o ro /usr /usr; ! touch /usr/x`);

test("files, accounts and a user's units converge through the links", async () => {
  const project = host
    .project({ "files/tool": "é\n" })
    .tasks(
      [
        { user: { name: "app" } },
        { file: { path: "/opt/app/data", state: "directory", owner: "app" } },
        { copy: { src: "tool", dest: "/usr/local/bin/", mode: "0755" } },
        { env_file: { dest: "/srv/link/app.env", vars: { A: "it's é" } } },
        { lineinfile: { path: "~/.profile", line: "umask 027" }, become_user: "app" },
        { unit: { name: "app.service", user: "app", sections: { Service: { ExecStart: "/bin/sleep 1d" } } } },
      ],
      { become: true },
    );
  await converges(project);
  expect(await host.sh("cat /var/srv/app.env /var/usrlocal/bin/tool; systemctl --user -M app@ is-active app")).toBe(
    "A=it's é\né\nactive",
  );
});

test("a bad release is rolled back, and the host undoes a killed run by itself", async () => {
  const project = host.project(webRole("layout", 8601));
  await ok(project.apply());
  expect((await project.apply({ vars: { version: "v2", serve: "exit 1" } })).hosts[0].status).toBe("rolled_back");
  await host.sh(serves(8601, "v1"));
  const run = project.start("apply", "--lease", "2", "-e", '{"version": "v3", "more": ["sleep 600"]}');
  await run.saying("sleep 600");
  run.kill();
  await host.eventually(serves(8601, "v1"));
});

test("a write to /usr fails with the host's reason", async () => {
  const { hosts } = await host
    .project()
    .tasks([{ copy: { content: "", dest: "/usr/bin/x" } }])
    .apply();
  expect(hosts[0].error).toContain("Read-only file system");
});
