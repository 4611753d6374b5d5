import { describe, expect, test } from "vitest";
import { ModelHost } from "../../support/model-host.js";
import { TestProject } from "../../support/project.js";

const KEY = "/srv/app.env";
const NOTHING = { changes: [], orphans: [] };
const look = { stat: { path: KEY }, register: "st" };
const seed = (name, more = {}) => ({ name, env_file: { dest: KEY, vars: { KEY: "first" } }, ...more });
const first = { when: "not st.stat.exists" };
const lookAtAll = (names) => ({ stat: { path: "/srv/{{item}}.env" }, loop: names, register: "st" });
const seedEach = (name, more) => seed(name, { env_file: { dest: "/srv/{{item.item}}.env", vars: {} }, ...more });

/** Ways to write a file once. Each gives a project's files for some name of the task that writes it. */
const WRITE_ONCE = {
  "a condition on a result": (name) => ({ tasks: [look, seed(name, first)] }),
  "a condition on a loop's item": (name) => ({
    tasks: [lookAtAll(["app"]), seedEach(name, { loop: "{{st.results}}", when: "not item.stat.exists" })],
  }),
  "a condition on a variable made from a result": (name) => ({
    tasks: [look, seed(name, { vars: { there: "{{st.stat.exists}}" }, when: "not there" })],
  }),
  "a fact made from a loop's item": (name) => ({
    tasks: [
      lookAtAll(["app"]),
      { set_fact: { there: "{{item.stat.exists}}" }, loop: "{{st.results}}" },
      seed(name, { when: "not there" }),
    ],
  }),
  "a fact that only the first run sets": (name) => ({
    tasks: [look, { set_fact: { fresh: true }, ...first }, seed(name, { when: "fresh is defined" })],
  }),
  "a default that only the first run overrides": (name) => ({
    vars: { fresh: false },
    tasks: [look, { include_tasks: "more.yml", ...first }, seed(name, { when: "fresh" })],
    more: [{ set_fact: { fresh: true } }],
  }),
  "a fact that only later runs set": (name) => ({
    tasks: [look, { include_tasks: "more.yml", when: "st.stat.exists" }, seed(name, { when: "done is not defined" })],
    more: [{ set_fact: { done: true } }],
  }),
  "variables that only the first run loads": (name) => ({
    tasks: [look, { include_vars: "tasks/more.yml", ...first }, seed(name, { when: "fresh is defined" })],
    more: { fresh: true },
  }),
  "a fact that a handler sets": (name) => ({
    tasks: [
      { copy: { dest: "/srv/mark", content: "" }, notify: "note" },
      { meta: "flush_handlers" },
      seed(name, { when: "fresh is defined" }),
    ],
    handlers: [{ name: "note", set_fact: { fresh: true } }],
  }),
  "content from a command that is skipped too": (name) => ({
    tasks: [
      look,
      { command: "uuidgen", register: "made", ...first },
      seed(name, { env_file: { dest: KEY, vars: { KEY: "{{made.stdout}}" } }, ...first }),
    ],
  }),
  "an include": (name) => ({ tasks: [look, { include_tasks: "more.yml", ...first }], more: [seed(name)] }),
  "an include in a loop over results": (name) => ({
    tasks: [lookAtAll(["app"]), { include_tasks: "more.yml", loop: "{{st.results}}" }],
    more: [seedEach(name, { when: "not item.stat.exists" })],
  }),
  "a role": (name) => ({ tasks: [look, { include_role: { name: "app" }, ...first }], role: [seed(name)] }),
  "a block": (name) => ({ tasks: [look, { block: [seed(name)], ...first }] }),
  "a rescue": (name) => ({ tasks: [look, { block: [{ fail: { msg: "no key" }, ...first }], rescue: [seed(name)] }] }),
  "the rest of a block": (name) => ({
    tasks: [
      look,
      { block: [{ fail: { msg: "done" }, when: "st.stat.exists" }, seed(name)], rescue: [{ debug: { msg: "kept" } }] },
    ],
  }),
  "the end of the play": (name) => ({ tasks: [look, { meta: "end_host", when: "st.stat.exists" }, seed(name)] }),
  "a handler": (name) => ({
    tasks: [{ copy: { dest: "/srv/mark", content: "" }, notify: "seed" }],
    handlers: [seed(name, { listen: "seed" })],
  }),
};

/** Ways in which a task stops producing a file, and nobody can tell whether it still wants it. */
const IN_DOUBT = {
  "a list of what is missing": (name) => ({
    tasks: [lookAtAll(["app"]), seedEach(name, { loop: '{{rejectattr st.results "stat.exists"}}' })],
  }),
  "an include whose name comes from a result": (name) => ({
    tasks: [look, { include_tasks: "{{#if st.stat.exists}}none{{else}}more{{/if}}.yml" }],
    more: [seed(name)],
  }),
};

function write(project, { more = [], role = [], ...play }) {
  const files = { "playbooks/tasks/more.yml": more, "playbooks/tasks/none.yml": [], "roles/app/tasks/main.yml": role };
  return project.write({ ...files, "playbooks/site.yml": [{ hosts: "all", ...play }] });
}

function deployed(files) {
  const [host, project] = [new ModelHost(), new TestProject()];
  expect(host.apply(write(project, files)).changes).toContain(`create ${KEY}`);
  return { host, project };
}

describe.each(Object.entries(WRITE_ONCE))("a file that is written once, behind %s", (_, files) => {
  test("stays, also with --prune and when its task is renamed", () => {
    const { host, project } = deployed(files("Sead the key"));
    expect(host.apply(project, { prune: true })).toEqual(NOTHING);
    write(project, files("Seed the key"));
    for (const prune of [false, true]) expect(host.apply(project, { prune })).toEqual(NOTHING);
  });

  test("goes with its task", () => {
    const { host, project } = deployed(files("Seed the key"));
    host.apply(project);
    expect(host.apply(project.tasks([])).changes).toEqual([`delete ${KEY}`]);
  });
});

test.each(Object.entries(IN_DOUBT))("behind %s, a file is an orphan under any name, until --prune", (_, files) => {
  const { host, project } = deployed(files("Sead the key"));
  for (const name of ["Sead the key", "Seed the key", "Seed the key"])
    expect(host.apply(write(project, files(name)))).toEqual({ changes: [], orphans: [KEY] });
  expect(host.apply(project, { prune: true }).changes).toEqual([`delete ${KEY}`]);
});

test("a renamed task whose path comes from a skipped command loses nothing", () => {
  const files = (name) => ({
    tasks: [
      look,
      { command: "true", register: "out", ...first },
      seed(name, { env_file: { dest: `${KEY}{{out.stdout}}`, vars: {} }, ...first }),
    ],
  });
  const { host, project } = deployed(files("Sead the key"));
  expect(host.apply(project)).toEqual(NOTHING);
  expect(host.apply(write(project, files("Seed the key")))).toEqual({ changes: [], orphans: [KEY] });
  expect(host.apply(project.tasks([]))).toEqual({ changes: [], orphans: [KEY] });
});

test("a fact that can change leaves an orphan, and another operating system does not", () => {
  const { host, project } = deployed({ tasks: [seed("Seed", { when: "'wg0' not in ansible_interfaces" })] });
  host.facts.interfaces.push("wg0");
  expect(host.apply(project)).toEqual({ changes: [], orphans: [KEY] });
  expect(host.apply(project.tasks([seed("Seed", { when: "ansible_distribution == 'Fedora'" })])).changes).toEqual([
    `delete ${KEY}`,
  ]);
});

test("a variable that is missing from the controller's environment leaves an orphan", () => {
  process.env.RETAIN_TEST_KEY = "set";
  const { host, project } = deployed({
    vars: { key: '{{env "RETAIN_TEST_KEY"}}' },
    tasks: [seed("Seed", { when: "key != ''" })],
  });
  delete process.env.RETAIN_TEST_KEY;
  expect(host.apply(project)).toEqual({ changes: [], orphans: [KEY] });
});

test("what the project itself rules out is removed, whatever else guards the task", () => {
  const files = (wanted) => ({ vars: { wanted }, tasks: [look, seed("Seed", { when: [first.when, "wanted"] })] });
  const { host, project } = deployed(files(true));
  expect(host.apply(write(project, files(false))).changes).toEqual([`delete ${KEY}`]);
});

test("an item that is taken off the project's list is removed, though the loop goes over its results", () => {
  const files = (names) => ({
    tasks: [lookAtAll(names), seedEach("Seed", { loop: "{{st.results}}", when: "not item.stat.exists" })],
  });
  const { host, project } = deployed(files(["app", "web"]));
  expect(host.apply(write(project, files(["web"])))).toEqual({ changes: [`delete ${KEY}`], orphans: [] });
});

test("a skipped include does not keep the files of a task that was deleted elsewhere", () => {
  const other = { env_file: { dest: "/srv/other.env", vars: {} } };
  const files = WRITE_ONCE["an include"]("Seed");
  const { host, project } = deployed({ ...files, tasks: [...files.tasks, other] });
  expect(host.apply(write(project, WRITE_ONCE["an include"]("Renamed"))).changes).toEqual(["delete /srv/other.env"]);
});

test("a renamed unit that a later task may still declare is not retired before another's start", () => {
  const unit = (name) => ({ unit: { name, sections: { Service: { ExecStart: "/bin/sleep 1d" } } } });
  const late = (name) => [
    { command: "true", register: "out", changed_when: false },
    { name, ...unit("late{{out.stdout}}.service") },
  ];
  const [host, project] = [new ModelHost(), new TestProject()];
  host.apply(project.tasks(late("Instal")));
  const { changes } = host.apply(
    project.tasks([unit("early.service"), { meta: "flush_handlers" }, ...late("Install")]),
    { prune: true },
  );
  expect(changes.filter((each) => each.includes("late"))).toEqual([]);
});
