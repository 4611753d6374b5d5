import { Problem } from "../../common/diagnostic.js";
import type { Generation } from "../../host/generations.js";
import { objectNamed, smallObjectNamed } from "../../host/objects.js";
import { rotatedPasswords } from "../../host/passwords.js";
import { managedNeeds } from "../../modules/support/managed.js";
import type { Restoration, Work } from "../agenda.js";
import type { Planner } from "../planner.js";
import { withPresentPasswords } from "../rotate.js";
import { unitNeeds } from "../services/objects.js";
import { pinImages } from "../services/pinned-images.js";
import { ensureResource } from "../services/record-change.js";
import { planForLasting } from "./lasting.js";
import { restoreOriginals } from "./originals.js";
import { restoreServices } from "./services.js";

/** Plans one part of the return to a generation. */
export function restore(work: Work & Restoration, planner: Planner): void {
  planner.step.describe({ task: `Return to generation ${work.target.number}` });
  if (work.kind === "restore files") restoreFiles(work.target, planner);
  else if (work.kind === "restore images") pinImages(work, planner);
  else if (work.kind === "restore services") restoreServices(work, planner);
  else restoreOriginals(work, work.kind === "restore links", planner);
  if (work.kind === "restore files") planForLasting(work, planner);
}

/** Declares a generation's files and secrets, from their stored copies. */
function restoreFiles({ files, number }: Generation, planner: Planner): void {
  const { view, state } = planner;
  view.ask(files.flatMap((file) => [smallObjectNamed(file.sha256), ...managedNeeds(file)]));
  const rotated = view.see(rotatedPasswords());
  view.ask(files.flatMap(({ sha256 }) => (view.see(smallObjectNamed(sha256)) ? [] : objectNamed(sha256))));
  for (const restored of files) {
    const { path, sha256, owner, group, mode, declared, task, restart_on, on_change } = restored;
    const stored = view.see(smallObjectNamed(sha256)) ?? view.see(objectNamed(sha256));
    if (stored === null)
      throw new Problem(
        "state-damaged",
        `generation ${number}'s copy of ${path} is missing or damaged (objects/${sha256})`,
      );
    const content =
      rotated.size > 0 ? Buffer.from(withPresentPasswords(stored.toString("latin1"), rotated), "latin1") : stored;
    const file = { path, content, owner, group, mode, declared, restartOn: restart_on, onChange: on_change };
    view.ask(unitNeeds(file));
    ensureResource(file, planner);
    state.resources.declare([{ ...file, restored }], undefined, task);
  }
}
