import fc from "fast-check";
import { expect } from "vitest";

// Draws sequences of edits to a project, applies each, and holds the host to the guarantees after every one.

const KINDS = ["unit", "env", "copy", "secret", "seed", "line", "link"];
/** The kinds that can take over a file that somebody wrote by hand. */
const ADOPTING = ["unit", "env", "copy", "secret"];
const EDITS = [
  "add",
  "add",
  "change",
  "rename",
  "move",
  "guard",
  "take over",
  "drop",
  "fail",
  "fail and leave",
  "roll back",
  "roll back",
  "prune",
];

export const sequences = (length) =>
  fc.array(fc.record({ edit: fc.constantFrom(...EDITS), pick: fc.nat(999) }), { minLength: length, maxLength: length });

const unitText = (word) => `[Service]\nExecStart=/bin/sleep 1d\nEnvironment=WORD=${word}\n`;

class Sequence {
  items = [];
  serial = 0;
  /** The host and the project as they were before each generation. */
  before = [];
  /** The same, before failed runs whose changes have stayed. */
  beforeFailure = undefined;
  markers = [];
  /** The paths that were there before the project, and have not been pruned. */
  byHand = [];

  constructor(
    readonly host,
    readonly prefix,
  ) {}

  pathOf(kind, name) {
    const own = `${this.prefix}-${name}`;
    if (kind === "line") return `/srv/${this.prefix}-lines`;
    return kind === "unit"
      ? `/etc/systemd/system/${own}.service`
      : kind === "secret"
        ? `/.podman-secret/${own}`
        : `/srv/${own}.${kind}`;
  }

  async write(path, marker, text = `${marker}\n`) {
    this.markers.push(marker);
    await this.host.write(path, text);
  }

  async setUp() {
    for (const kind of [...ADOPTING, "line"]) {
      const marker = `${this.prefix}-marker-${kind}`;
      this.byHand.push(this.pathOf(kind, "byhand"));
      await this.write(this.pathOf(kind, "byhand"), marker, kind === "unit" ? unitText(marker) : undefined);
    }
  }

  tasks() {
    return this.items.flatMap(({ id, kind, name, title, word, guarded }) => {
      const path = this.pathOf(kind, name);
      const base = path.split("/").at(-1);
      const action = {
        unit: { unit: { name: base, content: unitText(word) } },
        env: { env_file: { dest: path, vars: { WORD: word } } },
        copy: { copy: { dest: path, content: word } },
        secret: { podman_secret: { name: base, data: word } },
        seed: { copy: { dest: path, content: word, force: false } },
        line: { lineinfile: { path, regexp: `^key${id}=`, line: `key${id}=${word}` } },
        link: { file: { path, src: word, state: "link", force: true } },
      }[kind];
      const look = { name: `Look for ${id}`, stat: { path }, register: `seen${id}` };
      return guarded
        ? [look, { name: title, ...action, when: `not seen${id}.stat.exists` }]
        : [{ name: title, ...action }];
    });
  }

  /** Changes the project. */
  edit(edit, pick) {
    const id = ++this.serial;
    const [index, word] = [pick % this.items.length, `${this.prefix}-word-${id}-`];
    const item = this.items[index];
    const added = (kind, name) => [...this.items, { id, kind, name, title: `Task ${id}`, word }];
    const kind = ADOPTING[pick % ADOPTING.length];
    if (edit === "take over" && !this.items.some((each) => each.kind === kind && each.name === "byhand"))
      return added(kind, "byhand");
    if (edit === "add" || !item) return added(KINDS[pick % KINDS.length], `n${id}`);
    if (edit === "drop" || edit === "prune") return this.items.toSpliced(index, 1);
    const more = {
      rename: { title: `Renamed ${id}` },
      move: { name: `n${id}` },
      guard: { guarded: ["unit", "env", "copy"].includes(item.kind) },
    };
    return this.items.with(index, { ...item, ...(more[edit] ?? { word }) });
  }

  async step({ edit, pick }) {
    const [files, generation] = [await this.host.files(), this.host.generation];
    const earlier = { files, items: this.items };
    if (edit === "roll back") {
      // A rollback after a failed run goes to the newest generation, and otherwise to the one before that.
      const goal = this.beforeFailure ?? this.before.at(-1);
      if (!goal || (!this.beforeFailure && generation === 1) || generation === 0) return;
      await this.host.rollback();
      expect(withoutSeeds(await this.host.files()), "the rollback is whole").toEqual(withoutSeeds(goal.files));
      if (this.host.generation > generation) this.before.push(this.beforeFailure ?? earlier);
      [this.items, this.beforeFailure] = [goal.items, undefined];
      return this.expectMarkers();
    }

    this.items = this.edit(
      edit.startsWith("fail") ? ["add", "change", "move", "take over"][pick % 4] : edit,
      pick >> 2,
    );
    if (edit.startsWith("fail")) {
      const tasks = this.tasks();
      await this.host.fail(tasks.toSpliced(pick % (tasks.length + 1), 0, { command: "false" }), edit === "fail");
      const now = await this.host.files();
      if (edit === "fail") expect(now, "the undo is whole").toEqual(files);
      else if (JSON.stringify(now) !== JSON.stringify(files)) this.beforeFailure ??= earlier;
      this.items = earlier.items;
      return this.expectMarkers();
    }

    await this.host.apply(this.tasks(), edit === "prune");
    if (this.host.generation > generation) this.before.push(this.beforeFailure ?? earlier);
    this.beforeFailure = undefined;
    const now = await this.host.files();
    for (const { kind, name, word, guarded } of this.items) {
      const path = this.pathOf(kind, name);
      expect(now[path], `${path} is declared`).toEqual(
        guarded || kind === "seed" ? expect.any(String) : expect.stringContaining(word),
      );
      if (kind === "seed" && !now[path].includes("marker")) await this.write(path, `${this.prefix}-marker-${name}-`);
    }
    if (edit === "prune") this.byHand = this.byHand.filter((path) => path in now);
    expect(
      this.byHand.filter((path) => !(path in now)),
      "only --prune removes what somebody else made",
    ).toEqual([]);
    expect(await this.host.apply(this.tasks(), false), "a second apply is empty").toEqual([]);
    await this.expectMarkers();
  }

  async expectMarkers() {
    const all = JSON.stringify(await this.host.files()) + (await this.host.kept());
    expect(
      this.markers.filter((marker) => !all.includes(marker)),
      "no data is lost",
    ).toEqual([]);
  }
}

/** A seeded file is the application's, and no rollback takes it away. */
function withoutSeeds(files) {
  return Object.fromEntries(Object.entries(files).filter(([path]) => !path.endsWith(".seed")));
}

/**
 * Runs one sequence. All that it makes has `prefix` in its name. `host` has:
 *
 * - `write(path, text)`, and `files()`, which gives each text or link target by its path;
 * - `kept()`, the text of all copies in its state, and `generation`, the number of its newest;
 * - `apply(tasks, prune)`, which gives the changes, `fail(tasks, undo)` and `rollback()`.
 */
export async function runSequence(edits, host, prefix) {
  const sequence = new Sequence(host, prefix);
  await sequence.setUp();
  for (const edit of edits) await sequence.step(edit);
}
