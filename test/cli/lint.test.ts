import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { whyNoGenerator } from "../../src/apply/quadlet-check.js";
import { parseUnit } from "../../src/formats/quadlet/definitions.js";
import { lint } from "../../src/formats/quadlet/lint/lint.js";
import { sourceNamed } from "../../src/formats/quadlet/names.js";
import { errors, TestProject, tsdeploy } from "../support/project.js";

const INSTALL = "[Install]\nWantedBy=default.target\n";
const container = (lines = "") => `${INSTALL}[Container]\nImage=localhost/a\n${lines}\n`;
const POD = { "app.pod": `[Pod]\n${INSTALL}` };

function codes(texts, { home = "", env = { text: "A=b\n", mode: 0o600 }, version = "5.4" } = {}) {
  const files = Object.entries(texts).map(([path, text]) => ({
    ...(sourceNamed(path, true, home) ?? sourceNamed(path, false, home)),
    path,
    text,
    unit: parseUnit(text, true),
  }));
  return lint(files, { version, file: () => env }).findings.map(({ code }) => code);
}

// Each row is a code, files that earn it, the same files put right, and the options for each.
test.each([
  [
    "short-image",
    { "a.container": container("Image=nginx") },
    { "a.container": container("Image=docker.io/library/nginx") },
  ],
  [
    "no-install",
    { "a.container": "[Container]\nImage=localhost/a" },
    { "a.container": "[Container]\nImage=localhost/a", "a.timer": "[Timer]" },
  ],
  ["no-install", { "app.pod": "[Pod]" }, { "app.pod": "[Pod]", "a.container": container("Pod=app.pod") }],
  [
    "port-on-member",
    { ...POD, "a.container": container("Pod=app.pod\nPublishPort=80:80") },
    { ...POD, "a.container": container("Pod=app.pod") },
  ],
  [
    "port-conflict",
    { "a.container": container("PublishPort=80-90:80-90"), "b.container": container("PublishPort=127.0.0.1:85:1") },
    { "a.container": container("PublishPort=85:1/udp"), "b.container": container("PublishPort=85:1") },
  ],
  [
    "wrong-service-name",
    { ...POD, "a.container": container("[Unit]\nPartOf=app.service") },
    { ...POD, "a.container": container("[Unit]\nPartOf=app-pod.service") },
  ],
  [
    "untranslated-dependency",
    { "a.container": container("[Unit]\nAfter=b.container"), "b.container": container() },
    { "a.container": container("[Unit]\nAfter=b.container"), "b.container": container() },
    {},
    { version: "5.5" },
  ],
  [
    "condition-in-service",
    { "a.container": container("[Service]\nConditionPathExists=/a") },
    { "a.container": container("[Unit]\nConditionPathExists=/a") },
  ],
  [
    "literal-password",
    { "a.container": container('Environment=A=b "DB_PASSWORD=x y"') },
    { "a.container": container("Environment=DB_PASSWORD_FILE=/run/x") },
  ],
  [
    "open-env-file",
    { "a.container": container("EnvironmentFile=/a") },
    { "a.container": container("EnvironmentFile=/a") },
    { env: { text: "TOKEN=sesame", mode: 0o644 } },
  ],
  [
    "quoted-env",
    { "a.container": container("EnvironmentFile=/a") },
    { "a.container": container("[Service]\nEnvironmentFile=/a") },
    { env: { text: 'A="b"' } },
    { env: { text: 'A="b"' } },
  ],
  [
    "shared-private-label",
    { "a.container": container("Volume=/a:/a:ro,Z"), "b.container": container("Volume=/a/:/b") },
    { "a.container": container("Volume=/a:/a:z"), "b.container": container("Volume=/a:/b:z") },
  ],
  [
    "user-target",
    { "a.container": container("[Install]\nWantedBy=multi-user.target") },
    { "a.container": container("[Install]\nWantedBy=multi-user.target") },
    { home: "/home/a" },
  ],
  [
    "rootless-group-add",
    { "a.container": container("PodmanArgs=--group-add 962") },
    { "a.container": container("GroupAdd=keep-groups") },
    { home: "/home/a" },
    { home: "/home/a" },
  ],
  [
    "file-logging",
    { "a.container": container("LogDriver=k8s-file") },
    { "a.container": container("LogDriver=journald") },
  ],
])("%s is found, is not found once mended, and can be silenced", (code, wrong, right, options = {}, mended = {}) => {
  expect([codes(wrong, options), codes(right, mended)]).toEqual([[code], []]);
  expect(
    codes(
      Object.fromEntries(Object.entries(wrong).map(([path, text]) => [path, `# tsdeploy: ignore ${code}\n${text}`])),
      options,
    ),
  ).toEqual([]);
});

test("the command points at each error, reads a file's neighbours, and exits with 2", async () => {
  const { root } = new TestProject({
    "q/net.network": "[Network]\nNope=1",
    "q/a.container": container("Network=net.network\n  PublishPorts=80\nMemory=1g\nVolume=no.volume:/a"),
  });
  const { status, stdout } = await tsdeploy(["lint", "q/a.container", "--podman-version", "5.4.2", "--json"], {
    cwd: root,
  });
  expect([status, JSON.parse(stdout).diagnostics]).toMatchObject([
    2,
    [
      { code: "unknown-key", file: "q/a.container", line: 6, column: 3, hint: 'did you mean "PublishPort"?' },
      { code: "key-too-new", message: "Memory needs Podman 5.5, and this is 5.4.2" },
      { code: "missing-unit", line: 8 },
    ],
  ]);
});

test("warnings leave the status at 0, show their code, and never the password", async () => {
  const { root } = new TestProject({
    "q/a.env": "TOKEN=sesame",
    "q/a.container": container("EnvironmentFile=a.env\nEnvironment=PASSWORD=sesame"),
  });
  chmodSync(join(root, "q/a.env"), 0o644);
  const { status, output } = await tsdeploy(["lint", "q"], { cwd: root });
  expect([status, output.match(/\[[a-z-]+\]/g), output.includes("sesame")]).toEqual([
    0,
    ["[literal-password]", "[open-env-file]"],
    false,
  ]);
  expect((await tsdeploy(["lint", "q", "--ignore", "literal-password,open-env-file"], { cwd: root })).output).toBe(
    "1 file: 0 errors, 0 warnings\n",
  );
});

test("validate lints what a project renders, and points at the template", () => {
  const project = new TestProject({
    "templates/a.container": "{{#if true}}\n[Container]\n{{/if}}\nImage=nginx\nGroupAdd={{gid 'g'}}\nPublishPorts=80\n",
  }).tasks([{ quadlet: { src: "a.container" } }]);
  expect(project.validate({ vars: { tsdeploy_lint_ignore: ["no-install"] } }).diagnostics).toMatchObject([
    { code: "unknown-key", line: 6, excerpt: "PublishPorts=80" },
    { code: "short-image", line: 4 },
  ]);
  expect(errors(project.validate({ vars: { tsdeploy_lint_ignore: "no-instal" } }))).toMatchObject([
    { hint: 'did you mean "no-install"?' },
  ]);
});

test("a Podman from before Quadlet gets one sentence", () => {
  expect(whyNoGenerator("4.3.1")).toBe("Podman 4.3.1 has no Quadlet, which came with 4.4");
});

async function linted(files, ...flags) {
  const { root } = new TestProject(
    Object.fromEntries(Object.entries(files).map(([path, text]) => [`q/${path}`, text])),
  );
  const { stdout } = await tsdeploy(["lint", "q", "--json", ...flags], { cwd: root });
  return JSON.parse(stdout).diagnostics.map(({ severity, code }) => `${severity} ${code}`);
}

test.each([
  ["a.build", "[Build]\nImageTag=localhost/a\nFile=%h/a/Containerfile", "5.6", "5.7"],
  ["a.volume", "[Volume]\nUID=1000\nGID=1000", "5.8", "6.0"],
  ["a.volume", "[Volume]\nOptions=nodev", "5.8", "6.0"],
  ["a.container", container("Mount=type=volume,destination=/scratch"), "5.8", "6.0"],
  ["a.container", container("[Unit]\nAfter=absent.container"), "5.5", "5.4"],
  ["a.kube", `${INSTALL}[Kube]\nYaml=one.yml\nYaml=two.yml\nSetWorkingDirectory=yaml`, "5.7", "5.6"],
])("%s with %j is refused by Podman %s and not by %s, so validate lets it pass", (name, text, refuses, accepts) => {
  const found = (version) => codes({ [name]: text }, { version }).filter((code) => code !== "untranslated-dependency");
  expect([found(refuses).length > 0, found(accepts)]).toEqual([true, []]);
  expect(errors(new TestProject().tasks([{ quadlet: { name, content: text } }]).validate())).toEqual([]);
});

test("by default the command judges as Podman 5.8 does", async () => {
  expect(
    await linted({
      "a.container": container("ReloadCmd=/bin/true\nReloadSignal=HUP"),
      "b.container": container("[Unit]\nAfter=absent.container"),
      "c.kube": `${INSTALL}[Kube]\nYaml=one.yml\nYaml=two.yml\nSetWorkingDirectory=yaml`,
      "d.build": "[Build]\nImageTag=localhost/a\nFile=%h/a/Containerfile",
    }),
  ).toEqual(["error invalid-unit", "error missing-unit", "error invalid-unit"]);
});

test("a Podman that is newer than lint knows is named, and may have keys of its own", async () => {
  const files = { "a.container": container("Future=1") };
  expect(await linted(files, "--podman-version", "6.0")).toEqual(["error unknown-key"]);
  expect(await linted(files, "--podman-version", "6.1.0")).toEqual(["warning newer-podman", "warning unknown-key"]);
  expect(codes({ "a.container": `# tsdeploy: ignore unknown-key\n${files["a.container"]}` })).toEqual([]);
});

const BARE = "[Container]\nImage=localhost/a\n";

test.each([
  [
    "a switch",
    {
      "a.container": container("Environment=MARIADB_RANDOM_ROOT_PASSWORD=yes TOKEN_LENGTH=8 TOKEN=%i PUB_SHOP_KEY=pk"),
    },
  ],
  ["a one-shot", { "a.container": `${BARE}[Service]\nType=oneshot` }],
  ["a job that is run by hand", { "a.container": `${BARE}[Service]\nRestart=no`, "db-init.container": BARE }],
  [
    "a start that is turned off",
    { "a.container": `${BARE}[Install]\n`, "b.container": `${BARE}#WantedBy=default.target` },
  ],
  [
    "units that exclude each other",
    {
      "a.container": container("PublishPort=80:80\n[Unit]\nConflicts=b.service"),
      "b.container": container("PublishPort=80:80"),
    },
  ],
  ["an open env file with no secret", { "a.container": container("EnvironmentFile=/a") }],
])("there is no warning for %s", (_, files) => {
  expect(codes(files, { env: { text: "TZ=UTC\n", mode: 0o644 } })).toEqual([]);
});

test("the apps of a collection conflict only if something ties them to one host", async () => {
  const app = (more = "") => container(`PublishPort=80:80\nVolume=/data:/data:Z\n${more}`);
  const both = ["warning shared-private-label", "warning port-conflict"];
  expect(await linted({ "a/a.container": app(), "b/b.container": app() })).toEqual([]);
  expect(await linted({ "a/a.container": app(), "a/b.container": app() })).toEqual(both);
  expect(
    await linted({ "containers/systemd/a/a.container": app(), "containers/systemd/b/b.container": app() }),
  ).toEqual(both);
  const tied = app("Network=n.network");
  expect(await linted({ "a/a.container": tied, "b/b.container": tied, "n/n.network": "[Network]" })).toEqual(both);
});

test("a checkout's modes, and AppArmor for a unit that is written for a user, get no warning", async () => {
  const unit = container("EnvironmentFile=a.env\nNoNewPrivileges=true\nVolume=%h/a:/a");
  expect(await linted({ "a.container": unit, "a.env": "TOKEN=sesame", ".git/HEAD": "" })).toEqual([]);
});
