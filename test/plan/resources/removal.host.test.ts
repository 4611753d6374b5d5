import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { converges } from "../../support/harness.js";
import { sharedHost, sleeper } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";
import { serves, webRole } from "../../support/web.js";

const host = await sharedHost();
const Q = "/etc/containers/systemd";
const env = (name, more = {}) => ({ env_file: { dest: `/srv/${name}`, vars: {} }, ...more });
const present = (pattern) => host.sh(`cd /srv; ls -d ${pattern} 2> /dev/null | xargs`);

test("a role that is taken out loses its units and env files, and keeps its volume and data", async () => {
  const project = host.project({
    "playbooks/site.yml": [{ hosts: "all", roles: ["db"] }],
    "roles/db/tasks/main.yml": [
      { file: { path: "/srv/rm-data", state: "directory" } },
      env("rm-db.env"),
      { quadlet: { name: "rm-db.volume", sections: { Volume: {} } } },
      {
        quadlet: {
          name: "rm-db.container",
          sections: sleeper({ Volume: ["rm-db.volume:/volume", "/srv/rm-data:/data"] }),
        },
      },
    ],
  });
  await ok(project.apply());
  await host.sh("podman exec systemd-rm-db sh -c 'echo rows | tee /volume/rows > /data/rows'");
  expect(summary(await converges(project.tasks([])))).toEqual([
    "stop rm-db.service",
    `delete file ${Q}/rm-db.container`,
    "stop rm-db-volume.service",
    `delete file ${Q}/rm-db.volume`,
    "delete file /srv/rm-db.env",
  ]);
  expect(
    await host.sh(
      "podman ps --all --quiet --filter name=rm-db; cat /srv/rm-data/rows $(podman volume inspect -f '{{.Mountpoint}}' systemd-rm-db)/rows",
    ),
  ).toBe("rows\nrows");
});

fullTest("a renamed unit is stopped before its successor takes the port, and comes back if that fails", async () => {
  const project = host.project(webRole("rm-old", 8301));
  await ok(project.apply());
  expect((await project.apply({ vars: { unit: "rm-new", version: "broken" } })).hosts[0].status).toBe("rolled_back");
  await host.sh(`${serves(8301, "v1")} && systemctl is-active rm-old`);
  expect(summary(await converges(project, { vars: { unit: "rm-new" }, undo: false })).slice(1)).toEqual([
    "stop rm-old.service",
    `delete file ${Q}/rm-old.container`,
    "start rm-new.service",
  ]);
});

fullTest("a unit that moves to a subfolder keeps its service", async () => {
  const project = host.project().tasks([{ quadlet: { name: "{{folder}}rm-moved.container", sections: sleeper() } }]);
  await ok(project.apply({ vars: { folder: "" } }));
  await converges(project, { vars: { folder: "sub/" } });
  expect(await host.sh("systemctl show --value -p SourcePath -p ActiveState rm-moved")).toBe(
    `active\n${Q}/sub/rm-moved.container`,
  );
});

test("a false condition removes, unless it reads a result", async () => {
  const project = host
    .project()
    .tasks([
      { copy: { dest: "/srv/rm-trigger", content: "" }, register: "r" },
      { set_fact: { fresh: "{{r.changed}}" } },
      env("rm-when-flag", { when: "wanted" }),
      env("rm-when-result", { when: "r.changed" }),
      env("rm-when-derived", { when: "fresh" }),
    ]);
  await ok(project.apply({ vars: { wanted: true } }));
  await converges(project, { vars: { wanted: false } });
  expect(await present("rm-when-*")).toBe("rm-when-derived rm-when-result");
  await converges(project.tasks([]));
  expect(await present("rm-when-*")).toBe("");
});

test("copied files become orphans, which --prune removes, but never one that was there before", async () => {
  await host.sh("echo theirs | tee /srv/rm-or-found > /srv/rm-or-found.env");
  const copies = ["made", "found"].map((name) => ({ copy: { dest: `/srv/rm-or-${name}`, content: "ours" } }));
  const project = host
    .project()
    .tasks([...copies, env("rm-or-found.env"), { copy: { dest: "/srv/rm-or-seed", content: "", force: false } }]);
  await ok(project.apply());
  project.tasks([]);
  for (let run = 0; run < 2; run++)
    expect((await ok(project.apply())).hosts[0]).toMatchObject({ changes: [], orphans: ["/srv/rm-or-made"] });
  expect(summary(await converges(project, { prune: true }))).toEqual(["delete file /srv/rm-or-made"]);
  expect(await present("rm-or-*")).toBe("rm-or-found rm-or-found.env rm-or-seed");
});

test("--tags, --skip-tags and a failed run remove nothing, and forget nothing", async () => {
  const project = host.project();
  await ok(
    project
      .tasks([
        env("rm-part-a", { tags: "a" }),
        env("rm-part-b"),
        { unit: { name: "rm-part.service", sections: { Service: { ExecStart: "/bin/sleep 1d" } } } },
      ])
      .apply(),
  );
  project.tasks([
    env("rm-part-a", { tags: "a" }),
    env("rm-part-c", { tags: "a" }),
    { command: "false", when: "fail is defined" },
  ]);
  for (const options of [
    { tags: ["a"] },
    { skipTags: ["a"] },
    { vars: { fail: 1 } },
    { vars: { fail: 1 }, rollback: false },
  ]) {
    await project.apply({ ...options, prune: true });
    expect([await present("rm-part-*"), await host.sh("systemctl is-active rm-part")]).toEqual([
      "rm-part-a rm-part-b rm-part-c",
      "active",
    ]);
  }
  await ok(project.apply());
  expect(await present("rm-part-*")).toBe("rm-part-a rm-part-c");
});

test("two stacks leave each other's files alone, even one that both manage", async () => {
  const [one, two] = ["one", "two"].map((name) => host.project().tasks([env(`rm-st-${name}`), env("rm-st-both")]));
  for (const project of [one, two, one]) await ok(project.apply({ prune: true }));
  expect(await present("rm-st-*")).toBe("rm-st-both rm-st-one rm-st-two");
  expect((await ok(one.tasks([]).apply({ prune: true }))).diagnostics).toMatchObject([{ code: "shared" }]);
  expect(await present("rm-st-*")).toBe("rm-st-both rm-st-two");
});

test("tsdeploy_stack makes two checkouts one stack, and a later play's files are safe from an earlier one", async () => {
  const vars = { tsdeploy_stack: "rm-shared" };
  const unit = (name) => ({ unit: { name: `${name}.service`, sections: { Service: { ExecStart: "/bin/sleep 1d" } } } });
  await ok(
    host
      .project()
      .tasks([env("rm-named"), unit("rm-late")])
      .apply({ vars }),
  );
  const other = host.project({
    "playbooks/site.yml": ["rm-early", "rm-late"].map((name) => ({ hosts: "all", tasks: [unit(name)] })),
  });
  expect(summary(await ok(other.apply({ vars }))).slice(1)).toEqual([
    "start rm-early.service",
    "delete file /srv/rm-named",
  ]);
});

test("the files of a handler and of a task tagged never stay between their runs", async () => {
  const trigger = { copy: { dest: "/srv/rm-rare-trigger", content: "" }, notify: "write" };
  const project = host.project().tasks([trigger, env("rm-rare-tagged", { tags: ["never", "rare"] })], {
    handlers: [env("rm-rare-handled", { name: "write" })],
  });
  await ok(project.apply({ tags: ["all", "rare"] }));
  expect(summary(await ok(project.apply()))).toEqual([]);
  expect(await present("rm-rare-*")).toBe("rm-rare-handled rm-rare-tagged rm-rare-trigger");
});

test("an env file that a loop over results writes once is still there after the next apply", async () => {
  const project = host.project().tasks([
    { stat: { path: "/srv/{{item}}.env" }, loop: ["rm-once"], register: "st" },
    {
      env_file: { dest: "/srv/{{item.item}}.env", vars: { KEY: "first" } },
      loop: "{{st.results}}",
      when: "not item.stat.exists",
    },
  ]);
  await ok(project.apply());
  const again = await ok(project.apply({ prune: true }));
  expect([summary(again), again.diagnostics]).toEqual([[], []]);
  expect(await host.sh("cat /srv/rm-once.env")).toContain("KEY=first");
});

test("correcting the name of a task that installs a container once leaves the container running", async () => {
  const install = (name) => ({
    "playbooks/install.yml": [
      {
        name,
        quadlet: { name: "rm-typo.container", sections: sleeper({}, { Install: { WantedBy: "default.target" } }) },
      },
    ],
  });
  const project = host.project(install("Instal the app")).tasks([
    { stat: { path: `${Q}/rm-typo.container` }, register: "st" },
    { include_tasks: "install.yml", when: "not st.stat.exists" },
  ]);
  await ok(project.apply());
  const before = await host.invocations("rm-typo");
  const again = await ok(project.write(install("Install the app")).apply({ prune: true }));
  expect([summary(again), again.diagnostics, await host.invocations("rm-typo")]).toEqual([[], [], before]);
  expect(summary(await ok(project.tasks([]).apply()))).toContain("stop rm-typo.service");
});
