import { expect, test } from "vitest";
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
