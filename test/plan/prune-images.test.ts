import { expect, test } from "vitest";
import { repositoryOf } from "../../src/formats/quadlet/images.js";
import { wholeName } from "../../src/host/probes/images.js";
import { prunable } from "../../src/plan/prune-images.js";

const image = (id, names = [], more = {}) => ({
  id,
  names,
  formerNames: names,
  digests: [],
  parent: "",
  bytes: 1,
  ...more,
});
const going = (images, own, { uses = [], needed = [] } = {}) =>
  prunable(
    Object.entries(own).map(([id, name]) => ({ id, name, home: "" })),
    { images, uses },
    new Set(needed),
  ).map(({ id }) => id);

test("only our own images go, and only those that nothing uses or names", () => {
  const images = [
    image("old"),
    image("theirs"),
    image("used"),
    image("kept"),
    image("renamed", ["localhost/mine:1"]),
    image("short", ["docker.io/library/app:1"]),
  ];
  const own = Object.fromEntries(["old", "used", "kept", "renamed", "short"].map((id) => [id, "app:1"]));
  expect(going(images, own, { uses: [{ id: "used" }], needed: ["kept"] })).toEqual(["old", "short"]);
});

test("a build's layers go after it, but not its base, nor a layer that another image rests on", () => {
  const images = [
    image("base", [], { formerNames: ["localhost/base:latest"] }),
    image("shared", [], { parent: "base" }),
    image("layer", [], { parent: "shared" }),
    image("built", [], { parent: "layer" }),
  ];
  expect(going(images, { built: "localhost/app" })).toEqual(["built", "layer", "shared"]);
  expect(
    going([...images, image("other", ["localhost/other:latest"], { parent: "shared" })], { built: "localhost/app" }),
  ).toEqual(["built", "layer"]);
});

test.each([
  ["nginx", "docker.io/library/nginx:latest"],
  ["docker.io/nginx", "docker.io/library/nginx:latest"],
  ["team/app:2", "quay.io/team/app:2"],
  ["app:2", undefined],
  ["mine", "localhost/mine:latest"],
  ["registry.example:5000/app", "registry.example:5000/app:latest"],
  ["other.example/app", undefined],
])("the host knows %s as %s", (written, whole) => {
  const names = [
    "docker.io/library/nginx:latest",
    "quay.io/team/app:2",
    "localhost/mine:latest",
    "registry.example:5000/app:latest",
  ];
  expect(wholeName(written, { images: [image("any", names)] })).toBe(whole);
});

test("a registry's port is no tag", () => {
  expect(["r.example:5000/a", "r.example:5000/a:1", "r.example:5000/a:1@sha256:00"].map(repositoryOf)).toEqual(
    Array(3).fill("r.example:5000/a"),
  );
});
