import { Validation } from "../../src/fleet/validation.js";
import { secretAt } from "../../src/formats/quadlet/names.js";
import { stackId } from "../../src/host/generations.js";
import { contentOf, hashOf, pathAt } from "../../src/host/probes/paths.js";
import { secretValue } from "../../src/host/probes/podman.js";
import { unitNamed } from "../../src/host/probes/units.js";
import { sha256 } from "../../src/modules/support/write-file.js";
import { managedResources } from "../../src/plan/managed.js";
import { beginPlay, beginRestore, checkpointAfter, finishStep, inspect, planSteps } from "../../src/plan/plan.js";
import { replacedRecords } from "../../src/plan/resources/originals.js";
import { StackState, stackOf } from "../../src/plan/resources/stack-state.js";
import { addPendingRestarts } from "../../src/plan/services/pending-restarts.js";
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
export const STOPPED = {
  Id: "",
  FragmentPath: "",
  SourcePath: "",
  DropInPaths: "",
  LoadState: "not-found",
  ActiveState: "inactive",
  UnitFileState: "",
  Type: "notify",
};

/**
 * Answers for the planner, from memory. A change does nothing here but make its own predictions true, so this tests
 * what the planner decides, and says nothing of what a real host does.
 */
export class ModelHost {
  /** The answer of every fact's query. */
  facts = { distribution: "Debian", os_family: "Debian", interfaces: ["lo"], user_dir: "/root" };
  generations = [];
  owed = undefined;
  /** Every content that a path has had, by its hash. */
  objects = new Map();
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
    if (name === "a stored file" || name === "small stored files") return this.objects.get(key);
    if (name === "a large file") return this.get(contentOf(key)).value;
    if (name === "units") return STOPPED;
    if (name === "unit files")
      return new Map(this.files.filter((path) => path.includes("/systemd/")).map((path) => [path, this.text(path)]));
    if (name === "a path's details") return { atime: "0", mtime: "0", ctime: "0", inode: "1", dev: "1", nlink: "1" };
    if (name === "images") return "1".repeat(64);
    if (name === "the image store") return { images: [], uses: [] };
    if (name === "rotated passwords") return new Map();
    if (name === "containers") return [];
    if (name === "a unit's conditions") return false;
    return ["checksums", "inodes", "a file", "Podman's secrets"].includes(name) ? null : this.facts;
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
    const stack = new StackState(name, {
      stacks: [{ id: stackId(name), generations: this.generations, owed: this.owed }],
    });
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

  /** Puts a file or a secret on the host, as somebody would by hand. */
  write(path, text) {
    const content = Buffer.from(text);
    const entry = { type: "file", mode: 0o644, owner: ROOT, group: ROOT, size: content.length };
    const answers = secretAt(path)
      ? [[secretValue(path), content]]
      : [
          [pathAt(path), entry],
          [hashOf(path), sha256(content)],
          [contentOf(path), content],
        ];
    for (const [query, value] of answers) this.answers.set(query.id, { query, value });
  }

  /** The text of each file and secret, and the target of each link, by path. */
  get contents() {
    const found = [...this.answers.values()].flatMap(({ query: { probe, key }, value }) => {
      if (probe === secretValue().probe && value) return [[key, value.toString()]];
      return probe === pathAt().probe && value && value.type !== "directory"
        ? [[key, value.link?.target ?? this.text(key)]]
        : [];
    });
    return Object.fromEntries(found.sort());
  }

  /** The text of every copy that the stored state refers to. */
  get kept() {
    const state = JSON.stringify([this.generations, this.owed]);
    return [...this.objects].flatMap(([hash, content]) => (state.includes(hash) ? content : [])).join("\n");
  }

  /**
   * Plans a project batch by batch, as `apply` does, and stores a generation. Every command succeeds and prints nothing,
   * but for the command `failAt`, which ends the run as under `--no-rollback`.
   */
  apply(project, options = {}) {
    const base = this.input(project, options);
    const changes = [];
    let at = START;
    for (const play of base.host.plays) {
      const input = { ...base, play };
      at = this.converge(input, beginPlay(input, at), changes, options.failAt);
      if (!at) return undefined;
    }
    return this.commit(base, at, changes);
  }

  /** Returns to the generation before the newest, or to the newest after a failed run. */
  rollback(project) {
    const index = this.generations.length - (this.owed ? 1 : 2);
    const [target, since] = [this.generations[index], this.generations.slice(index + 1)];
    const possible = target.files.map(({ path }) => ({ by: "path", path, certain: true }));
    const input = { ...this.input(project), play: undefined, removal: { prune: true, possible, tasks: new Set() } };
    const changes = [];
    return this.commit(input, this.converge(input, beginRestore(START, { target, since }), changes), changes);
  }

  converge(input, from, changes, failAt = undefined) {
    let at = from;
    while (at.agenda.stack.length > 0) {
      const plan = planSteps(input, at);
      const batch = firstBatch(plan.steps);
      if (batch.length === 0) throw plan.steps[0].problem ?? new Error(`${plan.steps[0].task} waits for ever`);
      at = checkpointAfter(input, at, plan, batch.length).applied();
      if (failAt) this.owed = addPendingRestarts(this.owed, batch, () => true, plan);
      for (const change of batch.flatMap((step) => step.changes)) {
        if (change.id === failAt) return undefined;
        this.storeObject(change.id);
        for (const prediction of change.predicts ?? []) this.answers.set(prediction.query.id, prediction);
        this.storeObject(change.id);
        if (!change.quiet) changes.push(change);
      }
      const last = batch.at(-1);
      const replies = last.changes.map(() => ({ status: 0, stdout: Buffer.from("0\n"), stderr: "" }));
      if (last.pending) at = finishStep(input, at, last, replies).value.end;
    }
    return at;
  }

  storeObject(path) {
    const content = this.get((secretAt(path) ? secretValue : contentOf)(path)).value;
    if (Buffer.isBuffer(content)) this.objects.set(sha256(content), content);
  }

  commit(input, at, changes) {
    const { value } = inspect(input, at, (planner) => ({
      ...managedResources(planner, { units: new Map(), checks: [] }),
      replaced: replacedRecords(input.stack, planner.state.resources, planner.view),
    }));
    const { replaced: _, ...managed } = value;
    const records = changes.map(({ action, kind, id }) => ({ action, kind, id }));
    // As on a host, a run that changes nothing amends the newest generation.
    if (changes.length > 0 || this.owed || this.generations.length === 0)
      this.generations.push({
        ...value,
        changes: records,
        stack: input.stack.name,
        number: this.generations.length + 1,
      });
    else this.generations.push({ ...this.generations.pop(), ...managed });
    this.owed = undefined;
    const orphans = (at.resources.verdicts ?? [])
      .filter(({ action }) => action === "orphan")
      .map(({ resource }) => resource.path);
    return { changes: changes.map(({ action, id }) => `${action} ${id}`), orphans };
  }
}
