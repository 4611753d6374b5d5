import { expect, test } from "vitest";
import { container } from "../support/host.js";
import { loadImage } from "../support/images.js";
import { ok } from "../support/project.js";
import { containerMode, EXAMPLE_ANSWER } from "../support/stack.js";
import { powerCycle, testImage, vm } from "./support.js";

const host = await vm("enforcing", { args: ["--image", await testImage("selinux"), "enforcing"] });
const project = host.project().tasks([
  { file: { path: "/srv/www/{{item}}", state: "directory" }, loop: [".", "{{text}}", "{{text}}/a", "{{text}}/b"] },
  {
    copy: { dest: "/srv/www/{{item}}", content: "{{text}}", on_change: "none" },
    loop: ["index.html", "{{text}}/index.html", "{{text}}/a/index.html", "{{text}}/b/index.html"],
  },
  container("www", {
    Exec: "httpd -f -p 80 -h /www",
    Volume: "/srv/www:/www:Z",
    Network: "podman",
    PublishPort: "127.0.0.1:80:80",
  }),
  { command: "{{last}}", when: "last is defined" },
]);
const served = (path = "") => host.sh(`curl --silent --retry 10 --retry-connrefused http://127.0.0.1/${path}`);
const denials = () => host.sh("journalctl --no-pager | grep -E 'avc: +denied.* scontext=[^ ]*:container_t:' || true");

test("a file in a running container's :Z folder stays readable through a change, an undo and a rollback", async () => {
  await ok(project.apply({ vars: { text: "one" } }));
  expect(await host.sh("getenforce; podman inspect --format '{{.ProcessLabel}}' www")).toMatch(
    /^Enforcing\n.*:container_t:s0:c/,
  );
  const invocation = await host.invocations("www");
  await ok(project.apply({ vars: { text: "two" } }));
  expect([await served(), await served("two/"), await served("two/b/")]).toEqual(["two", "two", "two"]);
  expect((await project.apply({ vars: { text: "three", last: "false" } })).hosts[0].status).toBe("rolled_back");
  expect(await served()).toBe("two");
  await ok(project.rollback());
  expect([await served(), await host.invocations("www"), await denials()]).toEqual(["one", invocation, ""]);
});

test("the host undoes a run at boot", async () => {
  const running = project.start("apply", "-e", JSON.stringify({ text: "four", last: "sleep 600" }));
  await host.eventually("pgrep -f 'sleep 60[0]'");
  await powerCycle(host);
  running.kill();
  await host.eventually("test ! -e /var/lib/tsdeploy/journal");
  await host.sh("systemctl start www");
  expect([await served(), await denials()]).toEqual(["one", ""]);
});

test("the example app reaches both sockets through its GIDs", async () => {
  for (const name of ["postgres-17", "valkey"]) await loadImage(host, `localhost/${name}`, { from: name });
  await ok(containerMode(host).apply());
  expect(await host.sh("curl --silent --fail http://127.0.0.1:8080/")).toMatch(EXAMPLE_ANSWER);
  expect(await denials()).toBe("");
});
