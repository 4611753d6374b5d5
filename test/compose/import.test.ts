import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { imported } from "../support/compose.js";

const service = (settings, name = "web") => ({ services: { [name]: { image: "nginx:1", ...settings } } });

test("a service takes what the service that it extends has", async () => {
  const { rendered, diagnostics } = await imported({
    services: { base: { image: "nginx:1" }, web: { extends: "base" } },
  });
  expect([diagnostics, rendered().all("web", "Image")]).toEqual([[], ["docker.io/library/nginx:1"]]);
});

test.each([
  [[], "override"],
  [["."], "override"],
  [["compose.yml"], "override"],
  [["compose.yml", "--no-override"], "base"],
  [["compose.yml", "prod.yml"], "prod"],
])("import compose %j takes the user of the %s file", async (args, user) => {
  const over = (name) => ({ services: { web: { user: name } } });
  const files = { "compose.override.yml": over("override"), "prod.yml": over("prod") };
  const { rendered } = await imported(service({ user: "base" }), files, args);
  expect(rendered().all("web", "User")).toEqual([user]);
});

test("a service with a profile starts only when that is asked for", async () => {
  const compose = {
    services: {
      web: { image: "nginx:1", depends_on: { wipe: { condition: "service_started", required: false } } },
      wipe: { image: "alpine:3", profiles: ["tools"], restart: "always" },
    },
  };
  const wantedBy = ({ all }) => all("wipe", "WantedBy", "Install");
  const { rendered } = await imported(compose);
  expect([wantedBy(rendered()), rendered().all("web", "Wants", "Unit"), rendered().warnings]).toEqual([[], [], []]);
  for (const on of [
    rendered({ app_profiles: ["tools"] }),
    (await imported(compose, {}, ["--profile", "tools"])).rendered(),
    (await imported(compose, { ".env": "COMPOSE_PROFILES=a,tools\n" })).rendered(),
  ])
    expect(wantedBy(on)).toEqual(["default.target"]);
  expect((await imported(compose, {}, ["--profile", "tool"])).diagnostics[0].hint).toBe('did you mean "tools"?');
});

test("systemd's timeouts cover a long start and a long stop", async () => {
  const healthcheck = { test: ["CMD", "pg_isready", "-q"], interval: "2m", start_period: "5m" };
  const { rendered, read } = await imported(
    {
      services: {
        db: { image: "postgres:17", stop_grace_period: "5m", healthcheck },
        web: { image: "nginx:1", stop_grace_period: "${GRACE}", depends_on: { db: { condition: "service_healthy" } } },
      },
    },
    { ".env": "GRACE=40s\n" },
  );
  const { all } = rendered();
  const timeouts = ["TimeoutStartSec", "TimeoutStopSec"].flatMap((key) => all("db", key, "Service"));
  expect([...timeouts, ...all("web", "StopTimeout"), read("checks/main.yml")[0].timeout]).toEqual([
    "930",
    "330",
    "40",
    930,
  ]);
});

test("a missing bind folder gets a task, and what is no folder gets a warning or nothing", async () => {
  const sources = ["/srv/web/cache", "/var/run/docker.sock", "/etc/localtime", "/dev/dri", "./site.conf", "./new"];
  const kept = { type: "bind", source: "/mnt/nas", target: "/nas" };
  const { read, said } = await imported(
    service({ volumes: [...sources.map((path, index) => `${path}:/${index}`), kept] }),
  );
  expect(read("tasks/main.yml").flatMap(({ file }) => file ?? [])).toEqual(
    ["/srv/web/cache", "/opt/app/new"].map((path) => ({ path, state: "directory", if_missing: true })),
  );
  expect(said("docker-socket")[0].hint).toContain("/run/podman/podman.sock");
  expect(said("missing-file").map(({ message }) => message.split(" ")[0])).toEqual(["site.conf"]);
});

test("folders above the project stay apart, and the project is never copied into its own role", async () => {
  const files = {
    "app/compose.yml": service({ volumes: ["../a/data:/a:ro", "../b/data:/b:ro", "..:/all:ro"] }),
    "a/data/f": "a",
  };
  const { rendered, said, path } = await imported(undefined, files, ["app"]);
  expect(rendered().all("web", "Volume")).toEqual([
    "/opt/app/parent/a/data:/a:ro",
    "/opt/app/parent/b/data:/b:ro",
    "/opt/app/parent:/all:ro",
  ]);
  expect([said("not-translated")[0].hint, existsSync(path("files/parent/inventories"))]).toEqual([
    expect.stringContaining("the project itself"),
    false,
  ]);
});

test("a build's context leaves out what .dockerignore names, and the project's own folders", async () => {
  const files = {
    Dockerfile: "FROM nginx:1\n",
    ".dockerignore": "# note\nnode_modules\n**/*.log\n!keep.log\n",
    ...Object.fromEntries(["node_modules/a", "src/a.log", "src/a.js", "keep.log"].map((name) => [name, ""])),
  };
  const { path, said, rendered } = await imported({ services: { web: { build: "." } } }, files);
  const names = ["Dockerfile", "src/a.js", "keep.log", "src/a.log", "node_modules/a", "inventories"];
  expect(names.filter((name) => existsSync(path(`files/app-web.build/${name}`)))).toEqual(names.slice(0, 3));
  expect(said("short-image")[0].hint).toContain("docker.io/library/nginx:1");
  expect(rendered().unit("web.build")).toContain(
    "ImageTag=localhost/app-web:latest\nSetWorkingDirectory=/opt/app.build/app-web\n",
  );
});

test("what is not translated is listed by line with its effect, in the role too, and nothing is overwritten", async () => {
  const { diagnostics, path, run } = await imported(
    "services:\n  web:\n    build: .\n    deploy: { replicas: 2 }\n    healthcheck:\n      test: x\n      start_interval: 1s\n    restrat: always\nvolumes:\n  idle:\n",
  );
  expect(diagnostics.map(({ line, hint }) => [line, hint]).sort(([a], [b]) => a - b)).toEqual([
    [3, expect.stringContaining("the build fails until")],
    [4, "one container runs"],
    [7, expect.stringContaining("its usual interval")],
    [8, 'did you mean "restart"?'],
    [10, expect.stringContaining("no service uses it")],
  ]);
  expect(readFileSync(path("README.md"), "utf8")).toContain(
    "- compose.yml:4: the number of containers for web is not translated (one container runs).",
  );
  expect(await run()).toMatchObject({ status: 2, stdout: expect.stringContaining("exists already") });
});

test.each([
  ["services: []\n", "no map of services"],
  ["services:\n  a: { image: x, depends_on: [b] }\n", 'there is no service "b"'],
  ["services:\n  a: { image: x, depends_on: b }\n", "a map is expected"],
  ["services:\n  a: { image: x, depends_on: [b] }\n  b: { image: x, depends_on: [a] }\n", "wait for each other"],
  ["services:\n  a: { image: x, volumes: ['data:/a'] }\n", '"data" is not among the top-level volumes'],
  ["services:\n  a: { image: '${X' }\n", "not valid"],
  ["services:\n  a: { command: x }\n", "has no image"],
  ["services:\n  a: { extends: b }\n", 'a extends "b", and there is no such service'],
  ["services:\n  a: { extends: a }\n", "extends itself"],
  ["include: [compose.yml]\n", "includes itself"],
  ["include: [absent.yml]\n", "there is no file absent.yml"],
  ["services:\n  a: { image: x, restart: '${R:?}' }\n", "R needs a value"],
  ["services:\n  a: { image: x, restart: often }\n", "no restart policy"],
  ["services:\n  a: { image: x, stop_grace_period: 5 }\n", "a duration is expected"],
  ["services:\n  a: { image: x, ports: [http] }\n", "this is no port"],
  ['services:\n  a: { image: x, hostname: "a\\nb" }\n', "line break"],
  [
    "services:\n  a: { image: x, volumes: [a:/a] }\n  a-volume: { image: x }\nvolumes: { a: }\n",
    "app-a-volume.service",
  ],
])("%j is refused at its line, and no role is written", async (compose, message) => {
  const { status, diagnostics, path } = await imported(compose);
  expect([status, diagnostics[0], existsSync(path(""))]).toMatchObject([
    2,
    { message: expect.stringContaining(message), line: expect.any(Number) },
    false,
  ]);
});
