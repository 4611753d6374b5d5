import { expect, test } from "vitest";
import { Forecast } from "../../src/plan/forecast.js";
import { beginPlay, checkpointAfter, finishStep, planSteps } from "../../src/plan/plan.js";
import { START } from "../../src/plan/state.js";
import { firstBatch } from "../../src/plan/step.js";
import { ModelHost } from "../support/model-host.js";
import { TestProject } from "../support/project.js";

const TASKS = [
  { name: "write", copy: { dest: "/srv/a", content: "a" } },
  { name: "off", debug: { msg: "never" }, when: false },
  { name: "ask", command: "date", register: "now" },
  { name: "use", copy: { dest: "/srv/b", content: "{{now.stdout}}" } },
];

function start(tasks, more = {}) {
  const input = { ...new ModelHost().input(new TestProject().tasks(tasks)), ...more };
  return { input, from: beginPlay(input, START) };
}

const statuses = ({ steps }) => steps.filter(({ taskId }) => taskId).map(({ task, status }) => `${task}: ${status}`);

test("each step is ready, skipped with its reason, waiting or failed", () => {
  const { input, from } = start(TASKS);
  const plan = planSteps(input, from);
  expect(statuses(plan)).toEqual(["write: ready", "off: skipped", "ask: ready", "use: waiting"]);
  expect(plan.steps.find(({ task }) => task === "off").reason).toBe("its condition is false");
  expect([...plan.declared.keys()]).toEqual(["/srv/a", "/srv/b"]);

  const broken = start([{ name: "write", copy: { dest: "/nowhere/a", content: "" } }, ...TASKS]);
  expect(planSteps(broken.input, broken.from).steps.at(-1)).toMatchObject({
    status: "failed",
    problem: { code: "missing" },
  });
});

test("with nothing seen, a plan names all that it needs at once", () => {
  const { input, from } = start(TASKS, { observed: { get() {}, recall() {} } });
  const paths = planSteps(input, from).needs.filter(({ probe }) => probe.name === "paths");
  expect(paths.map(({ key }) => key)).toEqual(expect.arrayContaining(["/srv", "/srv/a", "/srv/b"]));
});

test("planning changes neither its checkpoint nor an earlier plan", () => {
  const { input, from } = start(TASKS);
  const [work, plan] = [[...from.agenda.stack], planSteps(input, from)];
  const middle = checkpointAfter(
    input,
    from,
    plan,
    plan.steps.findIndex(({ task }) => task === "off"),
  );
  planSteps(input, middle);
  expect([from.agenda.stack, from.resources.declared.size]).toEqual([work, 0]);
  expect([...middle.resources.declared.keys()]).toEqual(["/srv/a"]);
  expect(statuses(planSteps(input, from))).toEqual(statuses(plan));
});

test("planning resumes after a command, with its result and without the steps before it", () => {
  const { input, from } = start(TASKS);
  const plan = planSteps(input, from);
  const batch = firstBatch(plan.steps);
  expect(batch.at(-1).task).toBe("ask");
  const ran = checkpointAfter(input, from, plan, batch.length).applied();
  const { end } = finishStep(input, ran, batch.at(-1), [
    { status: 0, stdout: Buffer.from("0\ntoday"), stderr: "" },
  ]).value;
  const rest = planSteps(input, end);
  expect(statuses(rest)).toEqual(["use: ready"]);
  expect(rest.declared.get("/srv/b")).toMatchObject({ type: "file", content: "today" });
});

const SERVICE = {
  unit: { name: "app.service", sections: { Service: { ExecStart: "/bin/app", EnvironmentFile: "/srv/b" } } },
};
const LOOP = { name: "loop", copy: { dest: "/srv/{{item}}", content: "{{item}}" }, loop: ["x", "y"] };

const outline = ({ steps, declared }) => [
  steps.map(({ task, status, changes }) => [task, status, changes.map(({ action, id }) => `${action} ${id}`)]),
  [...declared.keys()],
];

test.each([
  ["files and a service", [TASKS[0], LOOP, SERVICE]],
  ["a command, and what waits for it", [...TASKS, LOOP, SERVICE]],
  ["a flush between tasks", [SERVICE, { meta: "flush_handlers" }, ...TASKS]],
  ["a block that is rescued", [{ block: [TASKS[0], { fail: { msg: "no" } }], rescue: [LOOP] }, SERVICE]],
])("a plan of %s that goes on from its marks is the plan that starts afresh", (_, tasks) => {
  const { input: knowing, from } = start(tasks);
  const asked = new Set();
  const get = (query) => (asked.has(query.id) ? knowing.observed.get(query) : undefined);
  const input = { ...knowing, observed: { get, recall() {} } };
  let [plan, resumed] = [planSteps(input, from), false];
  while (plan.needs.length > 0) {
    // One answer at a time, so that each mark is resumed from.
    asked.add(plan.needs[0].id);
    resumed ||= plan.marks.length > 0;
    plan = planSteps(input, from, plan);
  }
  const fresh = planSteps(knowing, from);
  expect([resumed, outline(plan)]).toEqual([true, outline(fresh)]);

  for (let count = 1; count < plan.steps.length; count++) {
    const rest = (each) => outline(planSteps(input, checkpointAfter(input, from, each, count)));
    expect(rest(plan), `after ${count} steps`).toEqual(rest({ ...fresh, marks: [] }));
  }
});

test("a forecast has the changes of a step that waits, and there is none while a step's changes cannot be told", () => {
  const forecastOf = (tasks) => {
    const { input, from } = start(tasks);
    return Forecast.of(planSteps(input, from).steps);
  };
  const forecast = forecastOf([...TASKS, SERVICE]);
  expect(["/srv/b", "/srv/c"].map((id) => forecast.has({ action: "create", kind: "file", id }))).toEqual([true, false]);
  expect(forecast.operations.map(({ id }) => id)).toContain("app.service");
  expect(forecastOf([...TASKS, { copy: { dest: "/srv/{{now.stdout}}", content: "" } }])).toBeUndefined();
});
