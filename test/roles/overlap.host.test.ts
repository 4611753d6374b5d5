import { expect, test } from "vitest";
import { ownHost } from "../support/host.js";
import { underLoad } from "../support/load.js";
import { ok, summary } from "../support/project.js";
import { REGISTRY, withRegistry } from "../support/registry.js";

// With STRATEGY=restart, the same scenarios print what the plain strategy loses. They fail then.
const strategy = process.env.STRATEGY ?? "overlap";
const host = (await ownHost("overlap")).steady();
const { publish } = await withRegistry(host);

/** The version "sick" answers, but fails its health check. */
const release = (version) =>
  publish(
    "shop",
    version,
    `mkdir -p www/cgi-bin; cp version www; [ ${version} = sick ] || touch www/health
      printf '#!/bin/sh\\nsleep 2; printf "Content-Type: text/plain\\\\\\\\n\\\\\\\\n"; cat /version\\n' > www/cgi-bin/slow; chmod -R a+rX .; chmod +x www/cgi-bin/slow`,
  );
const shop = {
  role: "service",
  service_name: "shop",
  service_image: `${REGISTRY}/shop:latest`,
  service_command: "httpd -f -p 8080 -h /www",
  service_workers: { jobs: "sleep 1d" },
  service_migrate: "cat /version",
  service_port: 8080,
  service_spare_port: 18080,
  service_database: false,
  service_domain: "http://shop.example",
  service_health_path: "/health",
  service_timeout: 8,
  service_strategy: strategy,
};
const project = host
  .project()
  .tasks([], { roles: ["caddy", shop], post_tasks: [{ command: "{{last}}", when: "last is defined" }] });
const containers = () =>
  host.sh(
    "for name in $(podman ps --format '{{.Names}}' | grep -v infra | sort); do echo $name $(podman exec $name cat /version); done | xargs",
  );
const onlyRuns = async (version) =>
  expect([
    await containers(),
    await host.sh("ls -d /run/shop-spare* /run/tsdeploy-handovers/* 2> /dev/null | wc -l"),
  ]).toEqual([`shop-app ${version} shop-jobs ${version}`, "0"]);

async function losesNothing(name, work) {
  const { result, sent, failures, versions } = await underLoad(host, work);
  if (process.env.STRATEGY)
    console.log(`${name}: ${failures.length} of ${sent} requests failed, and clients saw ${versions}`);
  expect.soft(failures).toEqual([]);
  return { result, versions };
}

test("a good deploy loses no request, is as planned, and leaves nothing to do", async () => {
  await release("v1");
  await ok(project.apply());
  await release("v2");
  const planned = await ok(project.plan({ pull: true }));
  expect
    .soft(summary(planned))
    .toEqual([
      `pull image ${REGISTRY}/shop:latest`,
      "run migration shop-migrate.service",
      "start spare shop-spare.service",
      "restart shop-app.service",
      "restart shop-jobs.service",
      "stop spare shop-spare.service",
    ]);
  const { result, versions } = await losesNothing("a good deploy", () => ok(project.apply({ pull: true })));
  expect([summary(result), versions, result.diagnostics]).toEqual([summary(planned), ["v1", "v2"], []]);
  await onlyRuns("v2");
  expect(summary(await ok(project.apply({ pull: true })))).toEqual([]);
});

test("no client sees a version that never gets healthy", async () => {
  await release("sick");
  const before = await host.invocations("shop-app", "shop-jobs");
  const { result, versions } = await losesNothing("a bad deploy", () => project.apply({ pull: true }));
  expect(result.hosts[0]).toMatchObject({
    status: "rolled_back",
    error: expect.stringContaining("/health: the status is 404"),
  });
  expect([versions, await host.invocations("shop-app", "shop-jobs")]).toEqual([["v2"], before]);
  await onlyRuns("v2");
});

test("a rollback loses none", async () => {
  const { versions } = await losesNothing("a rollback", () => ok(project.rollback()));
  expect(versions).toEqual(["v2", "v1"]);
  await onlyRuns("v1");
});

test("nor does a deploy that is undone after the new version has had requests", async () => {
  await release("v3");
  const { result, versions } = await losesNothing("an undone deploy", () =>
    project.apply({ pull: true, vars: { last: "false" } }),
  );
  expect([result.hosts[0].status, versions]).toEqual(["rolled_back", ["v1", "v3"]]);
  await onlyRuns("v1");
});

const MOMENTS = {
  "while the spare starts": "systemctl is-active shop-spare",
  "while the spare has the requests": "test -e /run/shop-spare-serves",
  "once the app has restarted": "podman exec shop-app grep v3 /version",
};

test.each(Object.entries(MOMENTS).slice(strategy === "overlap" ? 0 : 2))(
  "nor one whose controller is killed %s",
  async (name, moment) => {
    await losesNothing(`a controller that is killed ${name}`, async () => {
      const running = project.start("apply", "--pull", "--lease", "2", "--settle", "20");
      await host.sh(`timeout 90 sh -c 'until ${moment}; do sleep 0.1; done' > /dev/null 2>&1`);
      running.kill();
      await host.eventually("test ! -e /var/lib/tsdeploy/journal");
    });
    await onlyRuns("v1");
  },
);

test("nor does the command restart", async () => {
  await losesNothing("a restart", () => ok(project.control("restart", "shop-app")));
  await onlyRuns("v1");
});
