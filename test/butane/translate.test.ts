import { chmodSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readButane } from "../../src/butane/read.js";
import { toIgnition } from "../../src/butane/translate.js";
import { canonical } from "../support/ignition.js";
import { TestProject, tsdeploy } from "../support/project.js";
import { thrown } from "../support/scope.js";
import { hostileText } from "../support/text.js";

function translate(body, { spec = "fcos 1.5.0", ...options } = {}) {
  const [variant, version] = spec.split(" ");
  const draft = readButane({ path: "test.bu", text: `variant: ${variant}\nversion: ${version}\n${body}` });
  return canonical(toIgnition(draft, options));
}

test.each([
  ["fcos 1.0.0", "3.0.0"],
  ["fcos 1.3.0", "3.2.0"],
  ["fcos 1.7.0", "3.6.0"],
  ["flatcar 1.1.0", "3.4.0"],
])("%s is Ignition %s", (spec, version) => {
  expect(translate("", { spec })).toEqual({ ignition: { version } });
});

test("any inline text arrives whole, compressed or not", () => {
  const text = fc.tuple(hostileText, fc.constantFrom(1, 50)).map(([part, times]) => part.repeat(times));
  fc.assert(
    fc.property(text, fc.boolean(), (inline, compress) => {
      const quoted = JSON.stringify(inline).replace(
        /[\x7f-\uffff]/g,
        (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
      );
      const { storage } = translate(`storage: { files: [{ path: /a, contents: { inline: ${quoted} } }] }`, {
        compress,
      });
      expect(storage.files[0].contents.text).toBe(inline);
    }),
  );
});

test("a tree keeps what is executable, and a file entry can amend it", () => {
  const { root } = new TestProject({ "tree/run": "#!/bin/sh", "tree/sub/conf": "a=1" });
  chmodSync(join(root, "tree/run"), 0o700);
  const body = "storage: { trees: [{ local: tree, path: /opt }], files: [{ path: /opt/sub/conf, mode: 0600 }] }";
  expect(translate(body, { filesDir: root }).storage.files).toEqual([
    { path: "/opt/sub/conf", mode: 0o600, contents: { text: "a=1" } },
    { path: "/opt/run", mode: 0o755, contents: { text: "#!/bin/sh" } },
  ]);
});

test("with_mount_unit names its unit as systemd would", () => {
  const body =
    "storage: { filesystems: [{ device: /dev/vdb, format: xfs, path: /var/my-data, with_mount_unit: true }] }";
  expect(translate(body).systemd.units).toMatchObject([
    { name: "var-my\\x2ddata.mount", enabled: true, contents: expect.stringContaining("Where=/var/my-data") },
  ]);
});

test.each([
  ["openshift 4.14.0", "", /openshift/, "openshift"],
  ["fcos 1.8.0-experimental", "", /experimental/, "1.8.0-experimental"],

  ["fcos 1.5.0", "storage: { files: [{ path: etc/a }] }", /absolute/, "etc/a"],
  ["fcos 1.5.0", "storage: { files: [{ path: /a, contents: { local: ../a } }] }", /outside/, "local"],
])("%s %s is refused at its place", (spec, body, why, at) => {
  const { message, hint, ...found } = thrown(() => translate(body, { spec, filesDir: "/srv" }));
  expect([`${message} ${hint}`, found.at]).toEqual([expect.stringMatching(why), at]);
});

test("a warning fails the command only under --strict, and --check prints no config", async () => {
  const { root } = new TestProject({ "a.bu": "variant: fcos\nversion: 1.3.0\nkernel_arguments: {}\n" });
  const run = (...args) => tsdeploy(["butane", "a.bu", ...args], { cwd: root });
  expect(await run("--check")).toMatchObject({
    status: 0,
    stdout: "",
    stderr: expect.stringMatching(/a.bu:3:1.*1\.4\.0/s),
  });
  expect(await run("--strict")).toMatchObject({ status: 2, stdout: "" });
});
