import { expect, test } from "vitest";
import { parse } from "yaml";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { errors, ok, summary } from "../../support/project.js";

const host = await sharedHost();
const path = "/etc/containers/systemd/pc.container";
const args = {
  name: "pc",
  state: "quadlet",
  image: "localhost/busybox:latest",
  network: "none",
  init: true,
  command: ["sleep", "infinity"],
};
const project = host.project();
const deploying = (more) =>
  project.tasks([{ podman_container: { ...args, ...more } }, { systemd: { name: "pc", state: "started" } }]);

test("the Quadlet is checked, restarted, verified and rolled back", async () => {
  await converges(deploying({ env: { A: "it's one", GID: '{{gid "deploy"}}' }, restart_policy: "always" }), {
    undo: false,
  });
  expect(await host.sh(`podman exec pc sh -c 'echo $A'; stat -c %a ${path}; systemctl show -P Restart pc`)).toBe(
    "it's one\n640\nalways",
  );
  expect(summary(await converges(deploying({ env: { A: "two" } })))).toEqual([
    `update file ${path}`,
    "restart pc.service",
  ]);
  expect(await refusal(deploying({ quadlet_options: ["NoSuchKey=1"] }))).toContain("NoSuchKey");
  expect((await deploying({ command: "false" }).apply({ settle: 2 })).hosts[0].status).toBe("rolled_back");
  expect(await host.sh("podman exec pc sh -c 'echo $A'")).toBe("two");
});

test("a file from a later version of the collection is taken over as it is", async () => {
  await host.sh(
    `sed -i /^Environment=/d ${path}; printf '\\n[Service]\\nRestart=on-failure\\n\\n[Install]\\nWantedBy=default.target\\n' >> ${path}; systemctl daemon-reload`,
  );
  const report = await ok(
    deploying({ restart_policy: "on-failure", quadlet_options: ["[Install]\nWantedBy=default.target"] }).apply(),
  );
  expect(summary(report)).toEqual([]);
  await ok(project.tasks([]).apply({ prune: true }));
});

test("a container is removed, and the report says that this stays", async () => {
  await host.sh("podman create --name pc-old --network none localhost/busybox true");
  const report = await project
    .tasks([
      { copy: { dest: "/srv/pc", content: "x" } },
      { podman_container: { name: "pc-old", state: "absent" } },
      { command: "false" },
    ])
    .apply();
  expect(JSON.stringify(report.hosts[0].rollback.not_undone)).toContain("pc-old");
  expect(summary(await ok(project.tasks([{ podman_container: { name: "pc-old", state: "absent" } }]).plan()))).toEqual(
    [],
  );
});

test("a container with no unit is refused, with a task that works in its place", () => {
  const [{ output }] = errors(
    project.tasks([{ podman_container: { ...args, state: undefined, restart_policy: "unless-stopped" } }]).validate(),
  );
  expect(output).toContain("      Restart=always\n");
  expect(project.tasks(parse(output)).validate()).toMatchObject({ ok: true, diagnostics: [] });
  expect(errors(deploying({ env: { A: "one\nExec=other" } }).validate())[0].message).toContain("env has a line break");
});
