import { existsSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { validator } from "../../src/project/schema.js";
import { scratch, TestProject, tsdeploy } from "../support/project.js";

const PROD = join(packageRoot, "inventories/prod.yml");

function json({ stdout }) {
  const document = JSON.parse(stdout);
  expect(validator("output")(document)).toBe(true);
  return document;
}

/** A port on loopback that takes connections, counts them, and says nothing. */
async function silentPort() {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on("error", () => {})));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { sockets, host: { ansible_host: "127.0.0.1", ansible_port: server.address().port, ansible_timeout: 1 } };
}

test("the example validates from any working directory", async () => {
  expect(await tsdeploy(["validate", PROD], { cwd: scratch() })).toMatchObject({
    status: 0,
    stdout: "valid for 1 host\n",
    stderr: "",
  });
});

test("a misspelt fact is shown with its line, a caret and its exporter", async () => {
  const project = new TestProject({
    "playbooks/site.yml": [{ hosts: "all", roles: ["postgresql", "app"] }],
    "roles/app/tasks/main.yml": [{ quadlet: { src: "app.container" } }],
    "roles/app/templates/app.container": "[Container]\nPodmanArgs=--group-add {{ postgres_client_group_gid }}\n",
  });
  expect(await tsdeploy(["validate", "inventories/test.yml"], { cwd: project.root })).toMatchObject({
    status: 2,
    stderr: `error: "postgres_client_group_gid" is not defined
  --> roles/app/templates/app.container:2:27
   |
 2 | PodmanArgs=--group-add {{ postgres_client_group_gid }}
   |                           ^^^^^^^^^^^^^^^^^^^^^^^^^
   = the role postgresql exports "postgresql_client_group_gid"

1 error; no host was touched
`,
  });
});

test("no host is contacted unless the project is valid for all of them", async () => {
  const { sockets, host } = await silentPort();
  const project = new TestProject({
    "inventories/test.yml": { all: { hosts: { good: { ...host, x: 1 }, bad: host } } },
  }).tasks([{ debug: { msg: "{{x}}" } }]);
  const result = await tsdeploy(["apply", project.inventory, "--json"]);
  expect([result.status, sockets.length]).toEqual([2, 0]);
  expect(json(result)).toMatchObject({ ok: false, hosts: [], diagnostics: [{ code: "undefined", line: 4 }] });
});

test("a host that never answers is unreachable once its deadline passes", async () => {
  const { host } = await silentPort();
  const project = new TestProject({ "inventories/test.yml": { all: { hosts: { mute: host } } } }).tasks([
    { debug: null },
  ]);
  const result = await tsdeploy(["plan", project.inventory, "--json"], { env: { HOME: scratch() } });
  expect(result.status).toBe(4);
  expect(json(result).hosts).toMatchObject([
    { status: "unreachable", error: expect.stringContaining("no answer within 1 s") },
  ]);
});

test.each([
  [["aply"], "Did you mean apply?"],
  [["validate"], "missing required argument"],
  [["validate", "nope.yml"], "cannot read nope.yml: it does not exist"],
  [["validate", PROD, "nope"], "there is no playbook nope"],
  [["validate", PROD, "--limit", "web2"], 'did you mean "web1"?'],
  [["validate", PROD, "-e", "oops"], "not key=value"],
  [["validate", PROD, "--forks", "0"], "1 or more"],
  [["validate", PROD, "-K"], "there is no terminal to ask at"],
  [["render", PROD, "--out", "x", "--facts", PROD], "not the output of tsdeploy facts"],
])("%j exits with 2", async (args, message) => {
  const { status, stderr } = await tsdeploy(args, { cwd: scratch() });
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(json(await tsdeploy([...args, "--json"], { cwd: scratch() })).ok).toBe(false);
});

test("a flag of ansible-playbook's that is not here is refused with what to do instead", async () => {
  const { status, stderr } = await tsdeploy(["apply", "-i", PROD]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/unknown option '-i'\n.*the inventory comes first/)]);
});

test("an escape sequence in a file does not reach the terminal", async () => {
  const project = new TestProject({ "playbooks/site.yml": '- hosts: all\n  "\\e[2Jkey": 1\n' });
  const { stderr } = await tsdeploy(["validate", project.inventory]);
  expect(stderr).toContain("\\x1b[2Jkey");
  expect(stderr).not.toContain("\x1b");
});

test("render marks what only a host knows, takes facts, and keeps secrets private", async () => {
  const [out, quadlet] = [scratch(), "web1/etc/containers/systemd/example-app.container"];
  expect(await tsdeploy(["render", PROD, "--out", out])).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("--facts FILE"),
  });
  expect(readFileSync(join(out, quadlet), "utf8")).toContain("--group-add (known after apply)");

  const facts = { postgresql_client_group_gid: 962, valkey_client_group_gid: 963 };
  const document = {
    format: 1,
    ok: true,
    diagnostics: [],
    hosts: [{ name: "web1", status: "ok", changes: [], checks: [], facts }],
  };
  const file = join(new TestProject({ "facts.json": JSON.stringify(document) }).root, "facts.json");
  expect((await tsdeploy(["render", PROD, "--out", out, "--facts", file, "-e", "valkey_password=sesame"])).status).toBe(
    0,
  );
  expect(readFileSync(join(out, quadlet), "utf8")).toMatch(/--group-add 962\n.*--group-add 963\n/s);
  expect(readFileSync(join(out, "web1/etc/valkey/tsdeploy.conf"), "utf8")).toContain('requirepass "sesame"');
  expect(statSync(join(out, "web1/etc/valkey/tsdeploy.conf")).mode & 0o777).toBe(0o600);
});

test("render cannot be led out of its folder", async () => {
  const folder = scratch();
  const project = new TestProject().tasks([{ copy: { dest: "/../../escaped", content: "x" } }]);
  await tsdeploy(["render", project.inventory, "--out", join(folder, "out")]);
  expect([existsSync(join(folder, "escaped")), existsSync(join(folder, "out/web1/escaped"))]).toEqual([false, true]);
});
