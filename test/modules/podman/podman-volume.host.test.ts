import { expect, test } from "vitest";
import { applyAndUndo, converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();
await host.sh("useradd --create-home pv-user; loginctl enable-linger pv-user");

test.each([
  ["root", "/var/lib/containers/storage/volumes"],
  ["pv-user", "/home/pv-user/.local/share/containers/storage/volumes"],
])("a volume of %s keeps its data until a run that removes it has succeeded", async (user, folder) => {
  const project = host.project();
  const volume = (more) =>
    project.tasks([{ podman_volume: { name: "pv", ...more } }], { become: true, become_user: user });
  await converges(volume({ label: { a: "b" }, options: ["o=uid=70"] }));
  await host.sh(`cd ${folder}/pv/_data; echo precious > db; chown --reference=. db`);
  expect(await refusal(volume({ label: { a: "c" } }))).toContain("making it anew would destroy its data");
  await applyAndUndo(volume({ state: "absent" }));
  expect(await host.sh(`cat ${folder}/pv/_data/db`)).toBe("precious");
  expect(summary(await ok(volume({ label: { a: "b" }, options: ["o=uid=70"] }).plan()))).toEqual([]);
  await ok(volume({ state: "absent" }).apply());
  expect(await host.sh(`ls -A ${folder} | grep pv || true`)).toBe("");
});

test("an undo leaves a new volume that holds data", async () => {
  const tasks = [
    { podman_volume: { name: "pv-new" }, register: "made" },
    { shell: "touch {{made.volume.Mountpoint}}/db; false" },
  ];
  expect(JSON.stringify((await host.project().tasks(tasks).apply()).hosts[0].rollback.not_undone)).toContain(
    "holds data",
  );
  await host.sh("podman volume rm pv-new");
});
