import { expect, test } from "vitest";
import { applyAndUndo, converges } from "../../support/harness.js";
import { container, ownHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";
import { REGISTRY, withRegistry } from "../../support/registry.js";

const host = (await ownHost("podman-image")).steady();
const { publish } = await withRegistry(host);
const name = `${REGISTRY}/app`;
const project = host.project();

test("an image is pulled once, and with force a moved tag restarts its service or is moved back", async () => {
  await publish("app", "one");
  const deploying = (more) => project.tasks([{ podman_image: { name, ...more } }, container("app", { Image: name })]);
  expect(summary(await converges(deploying({}), { undo: false })).filter((change) => change.includes("image"))).toEqual(
    [`pull image ${name}:latest`],
  );
  expect(summary(await ok(deploying({ force: true, username: "u", password: "long-enough" }).apply()))).toEqual([]);
  await publish("app", "two");
  await applyAndUndo(project);
  expect(await host.sh(`podman exec app cat /version; podman run --rm --network none ${name} cat /version`)).toBe(
    "one\none",
  );
  expect(summary(await ok(project.apply()))).toEqual([`pull image ${name}:latest`, "restart app.service"]);
  expect(await host.sh("podman exec app cat /version")).toBe("two");
});

test("an image is built again when its Containerfile changes, and removed", async () => {
  const building = (label) =>
    project.tasks([
      { copy: { dest: "/srv/build/", src: label } },
      { podman_image: { name: "localhost/built", path: "/srv/build", build: { file: `/srv/build/${label}` } } },
    ]);
  project.write(
    Object.fromEntries(
      ["a", "b"].map((label) => [`playbooks/files/${label}`, `FROM localhost/busybox\nLABEL v=${label}\n`]),
    ),
  );
  await ok(project.tasks([]).apply());
  await converges(building("a"), { undo: false });
  await converges(building("b"), { undo: false });
  expect(await host.sh("podman image inspect --format '{{.Labels.v}}' localhost/built")).toBe("b");
  expect(
    summary(await converges(project.tasks([{ podman_image: { name: "localhost/built", state: "absent" } }]))),
  ).toEqual(["delete image localhost/built:latest"]);
});
