import { pullsOf, repositoryOf } from "../../formats/quadlet/images.js";
import { homeOf } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { type Script, sh } from "../../formats/shell.js";
import { canMove, type ImageRecord } from "../../host/generations.js";
import { inManager } from "../../host/manager.js";
import { type Prediction, predict } from "../../host/probe.js";
import { type ImageStore, imagesIn, imageTagged, shortId, wholeName } from "../../host/probes/images.js";
import { imageNamed } from "../../host/probes/podman.js";
import { downloaded, remoteDigest } from "../../host/probes/registry.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Role } from "../../project/model.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import type { View } from "../view.js";
import { declaredText, ownServices } from "./catalogue.js";
import type { Reasons } from "./restarts.js";

// A tag can come to name another image, with no change to any file.

type Concerns = (role: Role | undefined) => boolean;

function declaredServices(concerns: Concerns, planner: Planner): Service[] {
  const { declared } = planner.state.resources;
  return [...ownServices(planner).values()].filter(
    ({ path }) => path !== undefined && concerns(declared.get(path)?.role),
  );
}

/** What the image store will be once a tag names the image `id`. */
export function predictTag(home: string, name: string, id: string, view: View): Prediction {
  const { images, uses } = view.see(imagesIn(home));
  const all = images.some((image) => image.id === id)
    ? images
    : [...images, { id, names: [], formerNames: [], digests: [], parent: "", bytes: 0 }];
  const moved = all.map((image) => ({
    ...image,
    names: [...image.names.filter((each) => each !== name), ...(image.id === id ? [name] : [])],
  }));
  return predict(imagesIn(home), { images: moved, uses });
}

/** For `--pull`: gives each tag that the host has the image that it names in its registry. Missing images are left to the start. */
export function pullMovedTags(concerns: Concerns, planner: Planner): void {
  const { view, state } = planner;
  const pulls = declaredServices(concerns, planner)
    .flatMap((service) =>
      pullsOf(service, (path) => declaredText(path, state.resources)).map((pull) => ({
        ...pull,
        home: homeOf(service.name),
      })),
    )
    .filter(({ image }) => !image.startsWith("localhost/") && !image.includes("@"));
  view.ask(pulls.map(({ home }) => imagesIn(home)));
  const tags = pulls.flatMap((pull) => {
    const image = wholeName(pull.image, view.see(imagesIn(pull.home)));
    return image === undefined || image.startsWith("localhost/") ? [] : { ...pull, image, written: pull.image };
  });
  const digests = view.seeAll(tags.map(remoteDigest));
  const moved = tags.flatMap((tag, index) => {
    const exact = `${repositoryOf(tag.image)}@${digests[index]}`;
    return imageTagged(tag.image, view.see(imagesIn(tag.home)))?.digests.includes(exact)
      ? []
      : { ...tag, query: downloaded({ ...tag, image: exact }) };
  });
  view.ask(moved.map(({ query }) => query));
  for (const { home, image, written, global } of tags)
    state.services.imagePulled(imageNamed(home, written, global).id, imageNamed(home, image, global).id);
  for (const { home, image, global, query } of moved) {
    const [before = "", id] = [imageTagged(image, view.see(imagesIn(home)))?.id, view.see(query)];
    if (id === before) continue;
    const tag = (target: string): Script => inManager(home, sh`podman ${global} tag -- ${target} ${image}`);
    const reason = `it names ${shortId(id)} now, and no longer ${shortId(before)}`;
    const predicts = [predictTag(home, image, id, view), predict(imageNamed(home, image, global), id)];
    record(
      { action: "pull", kind: "image", id: image, reason, run: tag(id), undo: { restore: tag(before) }, predicts },
      planner,
    );
  }
}

/** Says how the tag of one of these images has moved on the host, if any has. */
export function describeMove(images: readonly ImageRecord[], store: ImageStore): string | undefined {
  return images.filter(canMove).flatMap(({ name, id }) => {
    const now = imageTagged(name, store)?.id ?? id;
    return now === id ? [] : `it runs the image ${shortId(id)}, and ${name} is ${shortId(now)} now`;
  })[0];
}

/** The run's services whose containers run another image than their tags name. Those of `except` restart anyway. */
export function behindTheirTags(concerns: Concerns, except: Reasons, planner: Planner): Reasons {
  const { view, state } = planner;
  const { declared, imagesChangedAt } = state.resources;
  const candidates = declaredServices(concerns, planner).filter(
    ({ name, type, path = "", oneShot }) =>
      (type === "container" || type === "kube") &&
      !oneShot &&
      !except.has(name) &&
      !state.services.pinned.has(name) &&
      declared.get(path)?.onChange !== "none" &&
      (state.services.startedAt.get(name) ?? -2) < imagesChangedAt,
  );
  const states = view.seeAll(candidates.map(({ name }) => unitNamed(name)));
  const running = candidates.filter((_, index) => states[index] && isRunning(states[index]));
  view.ask(running.map(({ name }) => imagesIn(homeOf(name))));
  return new Map(
    running.flatMap(({ name }) => {
      const store = view.see(imagesIn(homeOf(name)));
      const reason = describeMove(
        store.uses.filter(({ unit, running: up }) => unit === name && up),
        store,
      );
      return reason === undefined ? [] : [[name, reason] as const];
    }),
  );
}

/** Has later steps of the plan take these units, which are being started, to run what their tags name. */
export function predictCaughtUp(units: readonly string[], view: View): void {
  for (const query of [...new Set(units.map(homeOf))].map((home) => imagesIn(home)).filter((each) => view.has(each))) {
    const { images, uses } = view.see(query);
    view.predictions.add(predict(query, { images, uses: uses.filter(({ unit }) => !units.includes(unit ?? "")) }));
  }
}
