import { pullsOf, repositoryOf } from "../formats/quadlet/images.js";
import { homeOf } from "../formats/quadlet/names.js";
import { lines, sh } from "../formats/shell.js";
import { storedState } from "../host/generations.js";
import { inManager } from "../host/manager.js";
import { forgetImage, type OwnImage, ownImages } from "../host/own-images.js";
import { type ImageStore, imagesIn, imageTagged, type StoredImage, shortId, wholeName } from "../host/probes/images.js";
import { contentOf } from "../host/probes/paths.js";
import type { Planner } from "./planner.js";
import { record } from "./record.js";
import { presentServices } from "./services/catalogue.js";

/**
 * The images that can go, each before its parent: those that we pulled or built, that nothing in `needed` names or rests
 * on, and to which nobody has given a name of their own. The nameless layers of our builds go with them.
 */
export function prunable(
  own: readonly OwnImage[],
  { images, uses }: ImageStore,
  needed: ReadonlySet<string>,
): StoredImage[] {
  const isOurs = ({ id, names }: StoredImage): boolean => {
    const repositories = own.filter((each) => each.id === id).map(({ name }) => repositoryOf(name));
    const known = (name: string): boolean =>
      repositories.some((each) =>
        `/${repositoryOf(name).replace("/library/", "/")}`.endsWith(`/${each.replace("/library/", "/")}`),
      );
    return repositories.length > 0 && names.every(known);
  };
  const going: StoredImage[] = [];
  const isLayer = ({ id, names, formerNames }: StoredImage): boolean =>
    names.length === 0 &&
    formerNames.every((name) => /[\da-f]{64}-tmp:latest$/.test(name)) &&
    going.some(({ parent }) => parent === id);
  const isFree = (image: StoredImage): boolean =>
    !going.includes(image) &&
    !needed.has(image.id) &&
    !uses.some(({ id }) => id === image.id) &&
    images.every((child) => child.parent !== image.id || going.includes(child));
  for (let size = -1; size !== going.length; ) {
    size = going.length;
    going.push(...images.filter((image) => isFree(image) && (isOurs(image) || isLayer(image))));
  }
  return going;
}

/** The images that the units of a manager would start on, whether or not they run now. */
function namedByUnits(home: string, planner: Planner): string[] {
  const store = planner.view.see(imagesIn(home));
  const services = [...presentServices(home, planner).values()].filter(({ name }) => homeOf(name) === home);
  const names = services.flatMap((service) => [
    ...["Container", "Volume"].flatMap((section) => service.unit.all(section, "Image")),
    ...service.unit.all("Build", "ImageTag"),
    ...pullsOf(service, (path) => planner.view.see(contentOf(path))?.toString()).map(({ image }) => image),
  ]);
  return names.flatMap((name) => {
    const digest = /@.*/.exec(name)?.[0];
    const exact = store.images.filter(({ id, digests }) =>
      digest ? digests.some((each) => each.endsWith(digest)) : id.startsWith(name),
    );
    return [...exact.map(({ id }) => id), imageTagged(wholeName(name, store) ?? "", store)?.id ?? ""];
  });
}

/** Removes the images that tsdeploy has pulled or built, and that no container, no unit and no kept generation of any stack uses. */
export function planPrune(planner: Planner): void {
  const { view } = planner;
  const own = view.see(ownImages());
  const homes = [...new Set(own.map(({ home }) => home))];
  view.ask(homes.map((home) => imagesIn(home)));
  const stacks = view.seeAll(view.see(storedState("latest")).stacks.map(({ id }) => storedState(id)));
  const recorded = stacks
    .flatMap((state) => state.stacks[0]?.generations ?? [])
    .flatMap((generation) => {
      // Nobody can say what a damaged generation needs.
      if (generation instanceof Error) throw generation;
      return generation.services.flatMap(({ images = [] }) => images.map(({ id }) => id));
    });
  for (const home of homes) {
    const needed = new Set([...recorded, ...namedByUnits(home, planner)]);
    const ours = own.filter((each) => each.home === home);
    for (const { id, names, bytes } of prunable(ours, view.see(imagesIn(home)), needed)) {
      const name = ours.find((each) => each.id === id)?.name;
      const remove = inManager(home, sh`podman rmi --no-prune --ignore -- ${names} ${id} > /dev/null`);
      const reason = `${shortId(id)}, ${Math.ceil(bytes / 1e6)} MB`;
      const shown = names.find((each) => !each.includes("@")) ?? repositoryOf(name ?? id);
      record(
        {
          action: "delete",
          kind: "image",
          id: shown,
          reason,
          run: lines(sh`(${remove})`, forgetImage({ id, home })),
          quiet: name === undefined,
        },
        planner,
      );
    }
  }
}
