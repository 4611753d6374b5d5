import { homeAround, homeOf, secretAt } from "../../formats/quadlet/names.js";
import { describeServices, type Service } from "../../formats/quadlet/unit-set.js";
import type { Query } from "../../host/probe.js";
import { instancesOf, unitFilesIn } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { PathResolver } from "../resources/aliases.js";
import { type Declarations, isBelow, textOf } from "../resources/resource.js";
import type { View } from "../view.js";
import type { History } from "./restarts.js";

/** The texts of the system's unit files, and of those of each user that the stack has to do with. */
export function hostUnitFiles(
  { view, state, input, step }: Planner,
  moreHomes: readonly string[] = [],
): Map<string, string> {
  const paths = [
    ...state.resources.declared.keys(),
    ...state.resources.changed.keys(),
    ...(input.stack?.resources.keys() ?? []),
    ...step.info.files.map(({ path }) => path),
  ];
  const homes = new Set([
    "",
    ...moreHomes,
    ...paths.map((path) => secretAt(path)?.home ?? homeAround(path)),
    ...[...state.services.desired.keys()].map(homeOf),
  ]);
  return new Map(view.seeAll([...homes].map((home) => unitFilesIn(home))).flatMap((texts) => [...texts]));
}

/** The text of each unit file on the host, once the declared ones are as they should be. */
export function futureUnitFiles(onHost: ReadonlyMap<string, string>, { declared }: Declarations): Map<string, string> {
  const removed = [...declared.values()].filter(({ content }) => content === null);
  const texts = new Map([...onHost].filter(([path]) => !removed.some((each) => isBelow(path, each.path))));
  for (const { type, path, content } of declared.values())
    if (content !== null && (type === "unit" || type === "drop-in")) texts.set(path, textOf(content));
  return texts;
}

/** The services that this run's own files define. It asks nothing of the host. */
export function ownServices({ state }: Planner): Map<string, Service> {
  return describeServices(futureUnitFiles(new Map(), state.resources));
}

/** The run's own services and the host's others. Those may read our files too, as when `--tags` leaves out a unit's task. */
export function allServices(planner: Planner): Map<string, Service> {
  const { state, view } = planner;
  const services = withInstances(futureUnitFiles(hostUnitFiles(planner), state.resources), view);
  return state.resources.changed.size > 0 ? throughLinks(services, state.resources, view) : services;
}

/** Adds to what each service reads the changed paths that it reaches by another spelling, and the changed links on its way. */
function throughLinks(
  services: Map<string, Service>,
  { changed, declared }: History["resources"],
  view: View,
): Map<string, Service> {
  const resolver = new PathResolver(view);
  const places = [...changed.keys()].map((path) => ({ path, place: resolver.place(path) }));
  const linked = places.filter(({ path, place }) => path !== place);
  const reaching = (paths: readonly string[], within: boolean): string[] =>
    paths.flatMap((written) => {
      const { real, links } = resolver.route(written);
      const reached = (place: string): boolean =>
        links.includes(place) || (within ? isBelow(place, real) : place === real);
      // With no link on either side, a path is reached only by its own spelling.
      return (links.length > 0 ? places : linked)
        .filter(({ path, place }) => !isBelow(path, written) && reached(place))
        .map(({ path }) => path);
    });
  return new Map(
    [...services].map(([name, service]) => {
      const { reads, sources, mounts } = service;
      const inputs = [...reads, ...sources, ...sources.flatMap((path) => declared.get(path)?.restartOn ?? [])];
      return [
        name,
        { ...service, reads: [...reads, ...reaching(inputs, true)], mounts: [...mounts, ...reaching(mounts, false)] },
      ];
    }),
  );
}

/** The services that the host's files define now, those of the manager of `home` among them. */
export function presentServices(home: string, planner: Planner): Map<string, Service> {
  return withInstances(hostUnitFiles(planner, [home]), planner.view);
}

function withInstances(texts: ReadonlyMap<string, string>, view: View): Map<string, Service> {
  const queries: Query[] = [];
  const services = describeServices(texts, (template) => {
    queries.push(instancesOf(template));
    return view.peek(instancesOf(template)) ?? [];
  });
  // Each template's query has been noted by now, so one round trip answers them all.
  view.seeAll(queries);
  return services;
}

/** The text that the run declares for a path. */
export function declaredText(path: string, { declared }: Declarations): string | undefined {
  const content = declared.get(path)?.content;
  return content ? textOf(content) : undefined;
}
