import { expect, test } from "vitest";
import { container, sharedHost } from "../../support/host.js";
import { errors, ok, said, summary } from "../../support/project.js";

const host = await sharedHost();
const BY_HAND = "[Container]\\nImage=localhost/busybox:latest\\nExec=sleep 1\\n";

test("an old unit that hides the Quadlet stops the run before any change", async () => {
  await host.sh(
    "printf '[Service]\\nExecStart=/bin/sleep 1d\\n' > /etc/systemd/system/lu-old.service; systemctl start lu-old",
  );
  const before = await host.invocations("lu-old");
  const project = host.project().tasks([container("lu-old")]);
  for (const report of [await project.plan(), await project.apply(), await project.verify()])
    expect(said(report, "shadowed")).toEqual([expect.stringMatching(/^\/etc\/systemd\/system\/lu-old.service hides/)]);
  expect(await host.invocations("lu-old")).toBe(before);
  await host.sh("test ! -e /etc/containers/systemd/lu-old.container");
});

test("a file that overrides a deployed Quadlet later is found too", async () => {
  const project = host.project().tasks([container("lu-late")]);
  await ok(project.apply());
  for (const [path, text] of [
    ["/etc/systemd/system/lu-late.service.d/override.conf", "[Service]\\nExecStart=\\nExecStart=/bin/sleep 1d\\n"],
    ["/run/containers/systemd/lu-late.container", BY_HAND],
  ]) {
    await host.sh(`mkdir -p $(dirname ${path}); printf '${text}' > ${path}; systemctl daemon-reload`);
    const report = await project.apply();
    await host.sh(`rm ${path}; systemctl daemon-reload`);
    expect(errors(report)).toMatchObject([{ code: "shadowed", message: expect.stringContaining(path) }]);
  }
  expect(summary(await ok(project.apply()))).toEqual([]);
});

test("a twin in a subfolder is named by its real path", async () => {
  await host.sh(
    `mkdir /etc/containers/systemd/lu-apps; printf '${BY_HAND}' > /etc/containers/systemd/lu-apps/lu-twin.container`,
  );
  const report = await host
    .project()
    .tasks([container("lu-twin")])
    .apply();
  await host.sh("rm -r /etc/containers/systemd/lu-apps");
  expect(errors(report)).toMatchObject([
    {
      message: expect.stringMatching(
        /^\/etc\/containers\/systemd\/lu-apps\/lu-twin.container makes lu-twin.service too/,
      ),
    },
  ]);
});
