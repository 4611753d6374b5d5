import { posix } from "node:path";
import type { Diagnostic } from "../../common/diagnostic.js";
import { silencedIn } from "../../formats/quadlet/lint/lint.js";
import { homeOf, showUnit, unitKey } from "../../formats/quadlet/names.js";
import { containerName, type Service } from "../../formats/quadlet/unit-set.js";
import { sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { type Container, containersIn, isAnonymous, volumeHoldsData, writtenBy } from "../../host/probes/containers.js";
import { ignoredCodes } from "../lint.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { isBelow } from "../resources/resource.js";
import type { PlannedChange } from "../step.js";
import { futureUnitFiles, hostUnitFiles, ownServices } from "./catalogue.js";
import { podsOf } from "./pods.js";
import type { Services } from "./restarts.js";

// A Quadlet's stop removes its containers with their anonymous volumes, and its start replaces whatever has their names.

/** Podman and a container's start write here, and nothing of it outlives the container on purpose. */
const SCRATCH = ["/run", "/tmp", "/dev", "/proc", "/sys", "/var/run", "/var/tmp", "/var/cache"];
const MADE_BY_PODMAN = [
  "/etc/hosts",
  "/etc/hostname",
  "/etc/resolv.conf",
  "/etc/mtab",
  "/etc/localtime",
  "/etc/passwd",
  "/etc/group",
];

export function hasContainers(service: Service | undefined): service is Service {
  return (
    service !== undefined &&
    (["container", "pod", "kube"].includes(service.type) || throwawayRun(service) !== undefined)
  );
}

/** The `podman run --rm` of a plain unit, as `podman generate systemd --new` writes it. */
function throwawayRun({ unit }: Service): string | undefined {
  return unit.all("Service", "ExecStart").find((line) => /\bpodman\s.*\brun\s.*--rm\b/.test(line));
}

/**
 * Records what the stop, start or restart of some units is about to destroy, as changes that come before it. `services`
 * describes the units as they will be started, or as they are if they only stop.
 */
export function foreseeLosses(units: readonly string[], starts: boolean, services: Services, planner: Planner): void {
  const affected = units.map((unit) => services.get(unit)).filter(hasContainers);
  const { view } = planner;
  view.ask(affected.map(({ name }) => containersIn(homeOf(name))));
  for (const service of affected) {
    const query = containersIn(homeOf(service.name));
    const all = view.see(query);
    const run = /--name[= ]+(\S+)/.exec(throwawayRun(service) ?? "")?.[1];
    const own = all.filter(({ unit, name }) => unit === service.name || (unit === undefined && name === run));
    const pods = [
      ...own.filter(({ role }) => role === "infra").map(({ pod }) => pod),
      ...(starts ? podsOf(service, view) : []),
    ];
    const named = starts && service.type === "container" ? containerName(service) : undefined;
    const strangers = all.filter(
      ({ name, pod, unit, role }) =>
        role !== "infra" &&
        unit !== service.name &&
        (name === named || (pod !== undefined && pods.includes(pod) && !services.has(unit ?? ""))),
    );
    if (own.length + strangers.length === 0) continue;
    const losses = [
      ...own.flatMap((each) => volumeLosses(each, service, planner)),
      ...strangers.map((each) => strangerLoss(each, service, planner)),
    ];
    const disposable = losses.length > 0 && isDisposable(service, planner);
    // A unit may call its own data disposable, but not that of a container which it did not make.
    for (const loss of losses) if (!disposable || loss.kind === "container") announce(loss, service, planner);
    view.predictions.add(
      predict(
        query,
        all.filter((each) => !own.includes(each) && !strangers.includes(each)),
      ),
    );
  }
}

interface Loss extends Pick<PlannedChange, "kind" | "id"> {
  readonly data: boolean;
  /** What happens, as a sentence without its end. */
  readonly message: string;
  readonly hint: string;
}

function announce({ kind, id, data, message, hint }: Loss, service: Service, planner: Planner): void {
  const forGood = kind === "volume" ? ', or put "# tsdeploy: ignore data-loss" in the unit' : "";
  if (data)
    planner.step.warn("data-loss", message, { hint: `${hint}; to let it go, give --allow-data-loss${forGood}` });
  else if (kind === "volume") planner.step.warn("anonymous-volume", message, { hint });
  else planner.step.warn("replaces-container", message);
  if (kind === "volume" && !data) return;
  const role = planner.state.resources.declared.get(service.path ?? "")?.role;
  record({ action: "delete", kind, id, role, reason: message, run: sh`:`, destroys: true }, planner);
}

/** The warnings for the anonymous volumes of the containers that a run has started, from which their next stop deletes all. */
export function anonymousVolumeWarnings(planner: Planner): Diagnostic[] {
  const { view, state } = planner;
  const started = [...ownServices(planner).values()].filter(
    (service) => state.services.startedAt.has(service.name) && hasContainers(service),
  );
  return started.flatMap((service) =>
    view
      .see(containersIn(homeOf(service.name)))
      .flatMap(({ unit, mounts }) => (unit === service.name ? mounts : []))
      .filter(({ volume }) => isAnonymous(volume) && !isDisposable(service, planner))
      .map(
        ({ target }): Diagnostic => ({
          severity: "warning",
          code: "anonymous-volume",
          message: goesWithStop(service, unmounted(target)),
          hint: `mount a volume at ${target}`,
        }),
      ),
  );
}

const unmounted = (target: string): string => `${target}, which is a VOLUME that it does not mount`;
const goesWithStop = ({ name }: Service, where: string): string =>
  `each stop of ${showUnit(name)} deletes what it keeps in ${where}`;

/** What one of a unit's own containers keeps in volumes that go with it. */
function volumeLosses(container: Container, service: Service, { view }: Planner): Loss[] {
  const { name, mounts } = container;
  const forced = service.unit.flag("Kube", "KubeDownForce") === true;
  const going = mounts.filter(({ volume }) => isAnonymous(volume) || (forced && volume !== undefined));
  const full = view.seeAll(
    going.map(({ source, volume }) =>
      volumeHoldsData(homeOf(service.name), source, isAnonymous(volume) ? container : undefined),
    ),
  );
  return going.map(({ target, volume }, index) => {
    const [unit, data] = [showUnit(service.name), full[index] === true];
    const where = isAnonymous(volume) ? unmounted(target) : `the volume ${volume}, because of KubeDownForce=`;
    return {
      kind: "volume",
      id: `${name}:${target}`,
      data,
      message: data ? `stopping or restarting ${unit} deletes the data in ${where}` : goesWithStop(service, where),
      hint: isAnonymous(volume)
        ? `${data ? `save it with "podman cp ${name}:${target} .", and ` : ""}mount a volume at ${target}`
        : "remove KubeDownForce=",
    };
  });
}

/** A container that is in a unit's way, and that the unit did not make. */
function strangerLoss(container: Container, service: Service, { view }: Planner): Loss {
  const { id, name, unit, mounts } = container;
  const home = homeOf(service.name);
  const anonymous = mounts.filter(({ volume }) => isAnonymous(volume));
  const queries = anonymous.map(({ source }) => volumeHoldsData(home, source, container));
  view.ask([writtenBy(unitKey(home, id)), ...queries]);
  const full = view.seeAll(queries);
  const written = view.see(writtenBy(unitKey(home, id))) ?? ["its own files"];
  const places = [
    ...anonymous.filter((_, index) => full[index]).map(({ target }) => target),
    ...ownFiles(
      written,
      mounts.map(({ target }) => target),
    ),
  ];
  const whose = unit === undefined ? "which no unit runs" : `which ${showUnit(unit)} made`;
  const lost =
    places.length > 0
      ? `, with its data in ${places.slice(0, 3).join(", ")}${places.length > 3 ? " and more" : ""}`
      : "";
  return {
    kind: "container",
    id: name,
    data: places.length > 0,
    message: `${showUnit(service.name)} destroys the container ${name}, ${whose}${lost}`,
    hint: `save what you need with "podman cp", or keep the container with "podman rename ${name} ${name}-old"`,
  };
}

/** The paths among those of `podman diff` that may be data. It also lists each folder above a change, and mount points. */
function ownFiles(written: readonly string[], mountPoints: readonly string[]): string[] {
  const folders = new Set(written.map((path) => posix.dirname(path)));
  const made = [...mountPoints, ...MADE_BY_PODMAN];
  return written.filter(
    (path) =>
      !folders.has(path) &&
      !SCRATCH.some((folder) => isBelow(path, folder)) &&
      !made.some((each) => isBelow(each, path)),
  );
}

/** Whether the unit, as it is or as it will be, or else the project, says that its data may go. */
function isDisposable({ sources }: Service, planner: Planner): boolean {
  const present = hostUnitFiles(planner);
  const future = futureUnitFiles(present, planner.state.resources);
  const silenced = sources.flatMap((path) => silencedIn(future.get(path) ?? present.get(path) ?? ""));
  return [...silenced, ...ignoredCodes(planner.run, planner.input.host)].includes("data-loss");
}
