import { expect, test } from "vitest";
import { ModelHost } from "../../support/model-host.js";
import { TestProject } from "../../support/project.js";

const unit = (name, more = "") => ({
  copy: {
    dest: `/etc/containers/systemd/${name}.container`,
    content: `[Container]\nImage=localhost/a\nVolume=/srv/${name}:/data\n${more}\n[Install]\nWantedBy=default.target\n`,
  },
});
const start = (name, more = {}) => ({ systemd: { name, state: "started", daemon_reload: true }, ...more });
const write = (dest, more = {}) => ({ copy: { dest, content: "x", ...more } });
const folder = (path) => ({ file: { path, state: "directory" } });
const order = (tasks) => new ModelHost().apply(new TestProject().tasks(tasks)).changes;

test("the starts of several apps wait for the last, and keep their order", () => {
  const changes = order(["b", "a", "c"].flatMap((name) => [folder(`/srv/${name}`), unit(name), start(name)]));
  expect(changes.slice(-3)).toEqual(["start b.service", "start a.service", "start c.service"]);
});

const OTHER = write("/srv/other");

// Each row has the first app's further settings, its start, and a later task.
test.each([
  ["writes into its mount", "", start("a"), folder("/srv/a/inner")],
  ["writes its env file", "EnvironmentFile=/srv/a.env", start("a"), write("/srv/a.env")],
  ["writes what PodmanArgs names", "PodmanArgs=--env-file=/srv/args.env", start("a"), write("/srv/args.env")],
  ["changes a folder above its mount", "", start("a"), { file: { path: "/srv", mode: "0700" } }],
  ["changes Podman's settings", "", start("a"), write("/etc/containers/registries.conf")],
  ["writes a unit that it names", "[Unit]\nWants=b.service", start("a"), unit("b")],
  ["writes a unit that names it", "", start("a"), unit("b", "[Unit]\nBefore=a.service")],
  ["runs a command", "", start("a"), { command: "true" }],
  ["validates with a program", "", start("a"), write("/srv/other", { validate: "true %s" })],
  ["has a rescue", "", start("a"), { block: [OTHER], rescue: [{ debug: {} }] }],
  ["follows a unit with a program of its own", "[Service]\nExecStartPre=/bin/true", start("a"), OTHER],
  ["follows a start whose result is registered", "", start("a", { register: "r" }), OTHER],
  ["follows a start that may fail", "", start("a", { ignore_errors: true }), OTHER],
])("a task that %s comes after the start", (_, settings, starting, later) => {
  const own = order([unit("a", settings), starting]);
  expect(own.at(-1)).toBe("start a.service");
  const changes = order([unit("a", settings), starting, later]);
  expect([changes.slice(0, own.length), changes.length > own.length]).toEqual([own, true]);
});

test("a task that only looks waits for the start too", () => {
  const changes = order([unit("a"), start("a"), { stat: { path: "/srv/x" } }, OTHER]);
  expect(changes.slice(-2)).toEqual(["start a.service", "create /srv/other"]);
});
