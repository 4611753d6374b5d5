import { expect, test } from "vitest";
import { describeServices } from "../../../src/formats/quadlet/unit-set.js";
import { ResourceLedger } from "../../../src/plan/resources/ledger.js";
import { ServiceLedger } from "../../../src/plan/services/ledger.js";
import { outdatedServices, planRestarts, withDependents } from "../../../src/plan/services/restarts.js";

const Q = "/etc/containers/systemd";
const container = (more) => `[Container]\nImage=localhost/a\n${more}\n`;
const services = describeServices(
  new Map([
    [`${Q}/db.container`, container("EnvironmentFile=/srv/db.env")],
    [`${Q}/app.container`, container("Volume=/srv/conf:/conf\n[Unit]\nRequires=db.service\nAfter=db.service")],
    [`${Q}/proxy.container`, container("Volume=/srv/sites:/sites\n[Service]\nExecReload=/bin/true")],
    [`${Q}/solo.pod`, "[Pod]\n"],
    [`${Q}/member.container`, container("Pod=solo.pod")],
  ]),
);

/** The ledgers after each of some files has got new content. */
function after(...files) {
  const history = { resources: new ResourceLedger(), services: new ServiceLedger() };
  for (const file of files) {
    history.resources.record({ action: "update", kind: "file", id: file.path, diff: { content: {} }, role: file.role });
    history.resources.declare([{ ...file, content: "" }], file.role);
  }
  return history;
}

function planned(history, { state = "active", concerns = () => true } = {}) {
  const { restarts, reloads } = planRestarts(outdatedServices(services, history, concerns), history, () => ({
    ActiveState: state,
  }));
  return [
    ...[...restarts].map((each) => `restart ${each.join(": ")}`),
    ...[...reloads.keys()].map((unit) => `reload ${unit}`),
  ];
}

test("a service restarts once, for all that it reads", () => {
  expect(planned(after({ path: "/srv/conf/a" }, { path: "/srv/conf/sub/b" }, { path: "/srv/config" }))).toEqual([
    "restart app.service: /srv/conf/a, /srv/conf/sub/b changed",
  ]);
});

test("nothing restarts for a new mode, while it is down, or once it has started since the change", () => {
  const history = after();
  history.resources.record({ action: "update", kind: "file", id: "/srv/db.env", diff: { attributes: [] } });
  expect(planned(history)).toEqual([]);
  const changed = after({ path: "/srv/db.env" });
  expect([planned(changed).length, planned(changed, { state: "inactive" })]).toEqual([1, []]);
  changed.services.started("db.service", changed.resources.clock, true);
  expect(planned(changed)).toEqual([]);
});

test("a reload is enough only if every changed file says so, and the unit can reload", () => {
  const site = { path: "/srv/sites/a", onChange: "reload" };
  expect(planned(after(site, { path: "/srv/sites/b", onChange: "none" }))).toEqual(["reload proxy.service"]);
  expect(planned(after(site, { path: "/srv/sites/b" }))[0]).toMatch(/^restart proxy/);
  expect(() => planned(after({ path: "/srv/db.env", onChange: "reload" }))).toThrow("db.service cannot reload");
});

test("a flush for one role leaves the services of another", () => {
  const history = after({ path: "/srv/db.env", role: "db" }, { path: "/srv/conf/a", role: "app" });
  expect(planned(history, { concerns: (role) => role === "db" })).toEqual(["restart db.service: /srv/db.env changed"]);
});

test("what an earlier run left undone still restarts", () => {
  const history = after();
  history.resources.recordEarlier("/srv/db.env");
  expect(planned(history)).toEqual(["restart db.service: /srv/db.env changed"]);
});

test("a dependent follows its dependency, in start order, and only while it runs", () => {
  const asked = new Map([["db.service", "new"]]);
  const { units, followers } = withDependents(
    new Map([["app.service", "own"], ...asked]),
    services,
    after(),
    () => true,
  );
  expect([[...units.keys()], [...followers]]).toEqual([["db.service", "app.service"], ["app.service"]]);
  expect([...withDependents(asked, services, after(), (unit) => unit === "db.service").units.keys()]).toEqual([
    "db.service",
  ]);
});

test("a pod restarts in place of its only container", () => {
  const { units, followers } = withDependents(new Map([["member.service", "new"]]), services, after(), () => true);
  expect([units.get("solo-pod.service"), [...followers]]).toEqual([
    "all of its containers restart",
    ["member.service"],
  ]);
});
