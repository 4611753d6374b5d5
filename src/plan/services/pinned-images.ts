import { bareName, homeOf, showUnit } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { holdImageFunctions } from "../../host/container-scripts.js";
import { canMove, type ImageRecord } from "../../host/generations.js";
import { inManager } from "../../host/manager.js";
import { predict } from "../../host/probe.js";
import { type ImageInUse, imagesIn, shortId } from "../../host/probes/images.js";
import { imageNamed } from "../../host/probes/podman.js";
import type { Restoration } from "../agenda.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { predictTag } from "./moved-tags.js";

// A rollback runs the images that its generation ran, though their tags may have moved since.

/** The images that a unit's containers run. */
export function imagesOf(unit: string, uses: readonly Pick<ImageInUse, "unit" | "name" | "id">[]): ImageRecord[] {
  const own = uses.filter((each) => each.unit === unit && each.id !== "");
  return [...new Map(own.map(({ name, id }) => [name, { name, id }])).values()].sort((a, b) =>
    a.name < b.name ? -1 : 1,
  );
}

/** Gives the tags of a generation's services back to their images, and pins the services to those. */
export function pinImages({ target: { services, number }, since }: Restoration, planner: Planner): void {
  const { view, state, step } = planner;
  const recorded = services.flatMap(({ unit, running, images }) =>
    running && images?.length ? { unit, images, home: homeOf(unit) } : [],
  );
  view.ask(
    recorded.flatMap(({ home, images }) => [
      imagesIn(home),
      ...images.flatMap(({ name, id }) => [imageNamed(home, name), imageNamed(home, id)]),
    ]),
  );
  const tagged = new Set<string>();
  for (const { unit, images, home } of recorded) {
    // Podman's own updates are no part of the generations that are being left.
    const updating = view.see(imagesIn(home)).uses.filter((each) => each.unit === unit && each.autoUpdates);
    const deployed = (name: string): boolean =>
      since.some(({ changes }) => changes.some(({ kind, id }) => kind === "image" && id === name));
    if (images.every(({ name }) => updating.some((each) => each.name === name) && !deployed(name))) continue;
    const gone = images.find(({ id }) => view.see(imageNamed(home, id)) === null);
    if (gone) {
      if (canMove(gone))
        step.warn(
          "image-gone",
          `${showUnit(unit)} ran the image ${shortId(gone.id)} in generation ${number}, which the host no longer has, so it gets what ${gone.name} names now`,
        );
      continue;
    }
    for (const { name, id } of images.filter(canMove)) {
      const query = imageNamed(home, name);
      const now = view.see(query);
      if (now === id || tagged.has(query.id)) continue;
      tagged.add(query.id);
      const tag = (image: string): Script => inManager(home, sh`podman tag -- ${image} ${name}`);
      const reason = `it names ${shortId(id)} again${typeof now === "string" ? `, and no longer ${shortId(now)}` : ""}`;
      const undo = typeof now === "string" ? { restore: tag(now) } : undefined;
      record(
        {
          action: undo ? "update" : "create",
          kind: "image",
          id: name,
          reason,
          run: tag(id),
          undo,
          predicts: [predict(query, id), predictTag(home, name, id, view)],
        },
        planner,
      );
    }
    const running = imagesOf(unit, view.see(imagesIn(home)).uses);
    const other = images.find(({ name, id }) => running.some((each) => each.name === name && each.id !== id));
    state.services.pin(unit, images, other && `its image goes back to ${shortId(other.id)}`);
  }
}

/** Has a script that starts some units run with no pull and no build for those that are pinned. */
export function onPinnedImages(
  home: string,
  units: readonly string[],
  start: Script,
  { state, view }: Planner,
): Script {
  const pinned = units.filter((unit) => homeOf(unit) === home && state.services.pinned.has(unit));
  if (pinned.length === 0) return start;
  const call = (script: Script): Script =>
    inManager(home, lines(sh`scope=${home === "" ? "--system" : "--user"}`, holdImageFunctions, script));
  // Two services may have run different images under one tag. Each of the later ones gets the tag, and restarts by itself.
  const again = pinned.flatMap((unit) => {
    const images = state.services.pinned.get(unit)?.images ?? [];
    const others = images.filter((each) => canMove(each) && view.see(imageNamed(home, each.name)) !== each.id);
    return others.length > 0
      ? call(
          lines(
            ...others.map(({ id, name }) => sh`podman tag -- ${id} ${name}`),
            sh`systemctl "$scope" restart -- ${bareName(unit)}`,
          ),
        )
      : [];
  });
  return lines(
    sh`release() { (${call(sh`release_images`)}); }; trap release EXIT`,
    call(sh`hold_images ${pinned.map(bareName)}`),
    start,
    ...again,
  );
}
