import { bareName, foldersOf, homeAround, homeOf, secretAt, unitSourceAt } from "../../formats/quadlet/names.js";
import { describeServices, type Service } from "../../formats/quadlet/unit-set.js";
import type { Query } from "../../host/probe.js";
import { instancesOf, unitFilesIn } from "../../host/probes/units.js";
import type { Walk } from "../planner.js";
import { isBelow } from "../record.js";
import { type Ledger, textOf } from "../resources/ledger.js";
import type { View } from "../view.js";

/** The unit files of the system, and of each user that the stack has to do with. */
export function hostUnitFiles(
  { view, progress: { ledger }, subject, step }: Walk,
  also: readonly string[] = [],
): Map<string, string> {
  const paths = [
    ...ledger.files.keys(),
    ...ledger.changed.keys(),
    ...(subject.memory?.files.keys() ?? []),
    ...step.files.map(({ path }) => path),
  ];
  const homes = [
    "",
    ...also,
    ...paths.map((path) => secretAt(path)?.home ?? homeAround(path)),
    ...[...ledger.wishes.keys()].map(homeOf),
  ];
  const queries = [...new Set(homes)].map((home) => unitFilesIn(home));
  view.ask(queries);
  return new Map(queries.flatMap((query) => [...view.see(query)]));
}

/** The text of each unit file on the host, once the managed ones are as they should be. */
export function futureUnitFiles(onHost: ReadonlyMap<string, string>, { files }: Ledger): Map<string, string> {
  const removed = [...files.values()].filter(({ content }) => content === null);
  const texts = new Map([...onHost].filter(([path]) => !removed.some((each) => isBelow(path, each.path))));
  for (const { path, content } of files.values())
    if (content !== null && unitSourceAt(path)) texts.set(path, textOf(content));
  return texts;
}

/** The services that this run's own files define. It asks nothing of the host. */
export function ownServices({ progress }: Pick<Walk, "progress">): Map<string, Service> {
  return describeServices(futureUnitFiles(new Map(), progress.ledger));
}

/** Those and the host's others, which may read our files too: under `--tags`, a unit's own task may be left out. */
export function allServices(walk: Walk): Map<string, Service> {
  return withInstances(futureUnitFiles(hostUnitFiles(walk), walk.progress.ledger), walk.view);
}

/** The services that the host's files define now, those of the manager of `home` among them. */
export function presentServices(home: string, walk: Walk): Map<string, Service> {
  return withInstances(hostUnitFiles(walk, [home]), walk.view);
}

function withInstances(texts: ReadonlyMap<string, string>, view: View): Map<string, Service> {
  const queries: Query[] = [];
  const services = describeServices(texts, (template) => {
    queries.push(instancesOf(template));
    return view.peek(instancesOf(template)) ?? [];
  });
  // All have been asked by now, so one round trip answers them.
  for (const query of queries) view.see(query);
  return services;
}

/** The paths that a service reads and that have changed since this run last started it. */
export function changedInputs(service: Service, { files, changed, startedAt, refreshedAt }: Ledger): string[] {
  const inputs = [...service.reads, ...service.sources.flatMap((path) => files.get(path)?.restartOn ?? [])];
  const since = startedAt.get(service.name) ?? -1;
  const reads = (path: string): boolean =>
    service.sources.includes(path) ||
    inputs.some((input) => isBelow(path, input)) ||
    // A drop-in that was removed is no longer among its sources.
    (files.get(path)?.content === null &&
      [`${service.path}.d`, `${foldersOf(homeOf(service.name)).unit}/${bareName(service.name)}.d`].some((folder) =>
        isBelow(path, folder),
      ));
  const handled = (path: string, at: number): boolean => {
    const onChange = files.get(path)?.onChange;
    return at <= since || onChange === "none" || (onChange === "reload" && at <= (refreshedAt.get(service.name) ?? -1));
  };
  return [...changed].filter(([path, { at }]) => !handled(path, at) && reads(path)).map(([path]) => path);
}

export function describeInputs(paths: readonly string[]): string {
  const more = paths.length > 3 ? ` and ${paths.length - 3} more` : "";
  const names = paths.slice(0, 3).map((path) => (secretAt(path) ? `the secret ${bareName(path)}` : path));
  return `${names.join(", ")}${more} changed`;
}
