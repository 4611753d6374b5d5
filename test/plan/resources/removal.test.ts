import { expect, test } from "vitest";
import { inRemovalOrder, planEarlyRemovals, planRemovals } from "../../../src/plan/resources/removal.js";
import { resourceType } from "../../../src/plan/resources/resource.js";

const UNIT = "/etc/containers/systemd/app.container";
const stored = (path, more = {}) => ({
  type: resourceType(path),
  path,
  task: "old",
  origin: "created",
  declared: true,
  ...more,
});
const verdict = (resource, retained = [], policy = {}) =>
  planRemovals({ declared: new Map(), retained }, [resource], { prune: false, tasks: new Set(), ...policy })[0].action;

test.each([
  ["a unit that we made", stored(UNIT), "remove", "remove"],
  ["a unit that we took over", stored(UNIT, { origin: "adopted" }), "orphan", "remove"],
  ["an env file that we made", stored("/srv/a.env"), "remove", "remove"],
  ["an env file that we took over", stored("/srv/a.env", { origin: "adopted" }), "release", "release"],
  ["a copy that we made", stored("/srv/a", { declared: false }), "orphan", "remove"],
  ["a copy over someone's unit", stored(UNIT, { declared: false, origin: "adopted" }), "release", "release"],
])("with no task for it, %s gets its verdict without and with --prune", (_, resource, plain, pruned) => {
  expect([verdict(resource), verdict(resource, [], { prune: true })]).toEqual([plain, pruned]);
});

test("what is declared gets no verdict", () => {
  expect(planRemovals({ declared: new Map([[UNIT, {}]]), retained: [] }, [stored(UNIT)], { prune: true })).toEqual([]);
});

test.each([
  { by: "path", path: UNIT },
  { by: "path", path: "/etc/containers/systemd" },
  { by: "task", task: "old" },
  { by: "all" },
])("%j keeps a resource if it is certain, and else makes it an orphan", (retention) => {
  const actions = [true, false].flatMap((certain) =>
    [false, true].map((prune) => verdict(stored(UNIT), [{ ...retention, certain }], { prune })),
  );
  expect(actions).toEqual(["keep", "keep", "orphan", "remove"]);
});

test("a task that cannot name its paths casts doubt only if it is new, and only on the resources of tasks that are gone", () => {
  const unnamed = [{ by: "task", task: "new", certain: true, unnamed: true }];
  expect(verdict(stored(UNIT), unnamed)).toBe("orphan");
  expect(verdict(stored(UNIT), unnamed, { tasks: new Set(["old"]) })).toBe("remove");
  const both = [stored(UNIT), stored("/srv/a.env", { task: "new" })];
  const verdicts = planRemovals({ declared: new Map(), retained: unnamed }, both, { tasks: new Set() });
  expect(verdicts.map(({ action }) => action)).toEqual(["remove", "keep"]);
});

test("only units that no task can declare go early, whatever their user's home turns out to be", () => {
  const users = "/var/lib/shop/.config/containers/systemd/shop.container";
  const all = [stored(UNIT), stored(users), stored(`${UNIT}.d/a.conf`), stored("/srv/a.env")];
  const possible = [{ by: "path", path: "/.config/containers/systemd/shop.container", certain: true }];
  expect(planEarlyRemovals({ declared: new Map(), retained: [] }, all, { possible, tasks: new Set() })).toEqual([
    { resource: all[0], action: "remove" },
  ]);
});

test("a timer goes before its container, and that before its volume", () => {
  const paths = ["a.volume", "a.container", "a.timer"];
  expect(inRemovalOrder(paths.map((path) => ({ path }))).map(({ path }) => path)).toEqual(paths.toReversed());
});
