import { expect, test } from "vitest";
import { containerFault, showsInItsUnit, slowFault } from "../../src/apply/service-faults.js";

test.each([
  ["every minute", [20, 80, 140], true],
  ["twice within the hour", [100, 700], true],
  ["every four hours", [3600, 18_000, 32_400], true],
  ["once", [20], false],
  ["a few times at boot, long ago", [900, 905, 910], false],
  ["twice, half a day apart", [100, 43_000], false],
])("a service that has died %s, %j seconds ago, keeps dying: %s", (_, restarts, dying) => {
  expect(slowFault({ state: { age: restarts[0], NRestarts: String(restarts.length) }, restarts }) !== undefined).toBe(
    dying,
  );
});

const web = { id: "1", name: "web", running: true, exitCode: 0, restarts: 0, age: 5 };

test.each([
  ["was restarted while it was watched", {}, { restarts: 1 }, true],
  ["has failed for good", {}, { running: false, exitCode: 3 }, true],
  ["has finished its work", {}, { running: false }, false],
  ["was restarted long ago", { restarts: 9 }, { restarts: 9, age: 4000 }, false],
])("a container that %s", (_, before, after, faulty) => {
  expect(containerFault([{ ...web, ...before }], [{ ...web, ...after }]) !== undefined).toBe(faulty);
});

test.each([
  ["a plain unit", "", [], true],
  ["a running container", "a.container", [web], true],
  ["a container with a health check", "a.container", [{ ...web, health: { status: "healthy" } }], false],
  ["a container that has exited", "a.container", [{ ...web, running: false }], false],
  ["a container that Podman does not list", "a.container", [], false],
  ["a .kube", "a.kube", [web], false],
])("systemd alone can tell the rest of the watch of %s", (_, SourcePath, containers, enough) => {
  expect(showsInItsUnit({ state: { SourcePath }, containers })).toBe(enough);
});
