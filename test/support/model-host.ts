import { Validation } from "../../src/fleet/validation.js";
import { stackId } from "../../src/host/generations.js";
import { contentOf, pathAt } from "../../src/host/probes/paths.js";
import { unitNamed } from "../../src/host/probes/units.js";
import { managedResources } from "../../src/plan/managed.js";
import { beginPlay, checkpointAfter, finishStep, inspect, planSteps } from "../../src/plan/plan.js";
import { StackState, stackOf } from "../../src/plan/resources/stack-state.js";
import { START } from "../../src/plan/state.js";
import { firstBatch } from "../../src/plan/step.js";

const ROOT = { id: 0, name: "root" };
const FOLDERS = [
  "/",
  "/etc",
  "/etc/containers",
  "/etc/containers/systemd",
  "/etc/systemd",
  "/etc/systemd/system",
  "/srv",
];
export const STOPPED = { Id: "", LoadState: "not-found", ActiveState: "inactive", UnitFileState: "", Type: "notify" };

/**
 * Answers for the planner, from memory. A change does nothing here but make its own predictions true, so this tests
 * what the planner decides, and says nothing of what a real host does.
 */
export class ModelHost {
  /** The answer of every fact's query. */
  facts = { distribution: "Debian", os_family: "Debian", interfaces: ["lo"], user_dir: "/root" };
  generations = [];
  answers = new Map();

  get(query) {
    return this.answers.get(query.id) ?? { value: this.untouched(query) };
  }

  recall() {}

  untouched({ probe: { name }, key }) {
    if (name === "paths")
      return FOLDERS.includes(key) ? { type: "directory", mode: 0o755, owner: ROOT, group: ROOT } : null;
    if (name === "users") return { name: "root", uid: 0, gid: 0, home: "/root" };
    if (name === "groups") return { name: "root", gid: 0 };
    if (name === "units") return STOPPED;
    if (name === "unit files")
      return new Map(this.files.filter((path) => path.includes("/systemd/")).map((path) => [path, this.text(path)]));
    if (name === "a path's details") return { atime: "0", mtime: "0", ctime: "0", inode: "1", dev: "1", nlink: "1" };
    if (name === "images") return true;
    if (name === "a unit's conditions") return false;
    return ["checksums", "a file", "Podman's secrets"].includes(name) ? null : this.facts;
  }

  get files() {
    const entries = [...this.answers.values()].filter(
      ({ query, value }) => query.probe === pathAt().probe && value?.type === "file",
    );
    return entries.map(({ query }) => query.key).sort();
  }

  text(path) {
    return this.get(contentOf(path)).value?.toString();
  }

  runs(unit) {
    return this.get(unitNamed(unit)).value.ActiveState === "active";
  }

  /** The planner's input for a project's first host. */
  input(project, options = {}) {
    const validation = new Validation(project.load(options), options, { purpose: "apply" });
    if (validation.diagnostics.failed)
      throw new Error(validation.diagnostics.all.map(({ message }) => message).join("\n"));
    const [host] = validation.hosts;
    const name = stackOf(validation.run, host);
    const stack = new StackState(name, { stacks: [{ id: stackId(name), generations: this.generations }] });
    const { removal } = validation.expectations(host.name, options.prune === true);
    return {
      ...validation.offlineInput(host),
      play: host.plays[0],
      observed: this,
      peerAnswers: new Map(),
      stack,
      removal,
    };
  }

  /** Plans a project batch by batch, as `apply` does, and stores a generation. Every command succeeds and prints nothing. */
  apply(project, options = {}) {
    const base = this.input(project, options);
    const changes = [];
    let at = START;
    for (const play of base.host.plays) {
      const input = { ...base, play };
      for (at = beginPlay(input, at); at.agenda.stack.length > 0; ) {
        const plan = planSteps(input, at);
        const batch = firstBatch(plan.steps);
        if (batch.length === 0) throw plan.steps[0].problem ?? new Error(`${plan.steps[0].task} waits for ever`);
        at = checkpointAfter(input, at, plan, batch.length).applied();
        for (const change of batch.flatMap((step) => step.changes)) {
          for (const prediction of change.predicts ?? []) this.answers.set(prediction.query.id, prediction);
          if (!change.quiet) changes.push(`${change.action} ${change.id}`);
        }
        const last = batch.at(-1);
        const replies = last.changes.map(() => ({ status: 0, stdout: Buffer.from("0\n"), stderr: "" }));
        if (last.pending) at = finishStep(input, at, last, replies).value.end;
      }
    }
    const { value } = inspect(base, at, (planner) => managedResources(planner, { units: new Map(), checks: [] }));
    this.generations.push({ ...value, stack: base.stack.name, number: this.generations.length + 1 });
    const orphans = (at.resources.verdicts ?? [])
      .filter(({ action }) => action === "orphan")
      .map(({ resource }) => resource.path);
    return { changes, orphans };
  }
}
