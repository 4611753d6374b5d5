import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { firstBootProject } from "../support/first-boot.js";
import { canonical } from "../support/ignition.js";
import { tsdeploy } from "../support/project.js";

const ignition = (project, ...args) => project.cli("ignition", "--host", "web1", ...args);

test("--butane gives what translates to the same config", async () => {
  const project = firstBootProject();
  project.write({ "all.bu": (await ignition(project, "--butane")).stdout });
  const translated = await tsdeploy(["butane", "--strict", join(project.root, "all.bu")]);
  const config = canonical(JSON.parse((await ignition(project)).stdout));
  expect(canonical(JSON.parse(translated.stdout))).toEqual(config);
  expect(config.passwd.groups).toEqual([{ name: "clients", gid: 970, system: true }]);
  expect(config.storage.files.map(({ path }) => path)).toContain("/var/lib/systemd/linger/app");
});

test("a GID that is not pinned is an error that says to pin it", async () => {
  const { status, stdout, stderr } = await ignition(firstBootProject(), "-e", '{"pin": 0}');
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(/app.container needs the GID of the group "clients".*pin it/s);
});

test("a config with a secret is announced, and written for its owner alone", async () => {
  const project = firstBootProject().write({
    "roles/app/meta/main.yml": { schema: { properties: { key: { secret: true, default: "marker-secret" } } } },
    "roles/app/tasks/main.yml": [{ env_file: { dest: "/srv/key.env", vars: { KEY: "{{key}}" } } }],
    "out.ign": "old",
  });
  const { output } = await ignition(project, "-o", "out.ign");
  expect(output).toMatch(/holds secrets/);
  expect(output).not.toContain("marker-secret");
  expect(statSync(join(project.root, "out.ign")).mode & 0o777).toBe(0o600);
  expect(JSON.stringify(canonical(JSON.parse(readFileSync(join(project.root, "out.ign")))))).toContain(
    "KEY=marker-secret",
  );
});

test("a generated password leaves its file, and the unit that reads it, for the first apply", async () => {
  const project = firstBootProject().write({
    "roles/app/tasks/main.yml": [
      { env_file: { dest: "/srv/key.env", vars: { KEY: '{{password "key"}}' } } },
      {
        quadlet: {
          name: "a.container",
          sections: { Container: { Image: "localhost/a", EnvironmentFile: "/srv/key.env" } },
        },
      },
    ],
  });
  const { stdout, stderr } = await ignition(project);
  expect(stdout).not.toMatch(/key.env|a.container/);
  expect(stderr).toMatch(/needs a generated password.*a.service \(it needs \/srv\/key.env\)/s);
});
