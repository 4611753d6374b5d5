import { Problem } from "../../common/diagnostic.js";
import { Unknown } from "../../common/value.js";
import { bareName, homeOf, showUnit, typeOf, unitKey } from "../../formats/quadlet/names.js";
import { networkDifferences, volumeDifferences } from "../../formats/quadlet/objects.js";
import { describeServices, objectName, type Service } from "../../formats/quadlet/unit-set.js";
import { lines, sh } from "../../formats/shell.js";
import { inManager, systemctl } from "../../host/manager.js";
import { predict, type Query } from "../../host/probe.js";
import { networkNamed, strangersOn, volumeNamed } from "../../host/probes/podman.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { ManagedFile } from "../../modules/module.js";
import type { Role } from "../../project/model.js";
import type { Walk } from "../planner.js";
import { record } from "../record.js";
import { serviceDefinedBy, textOf } from "../resources/ledger.js";
import { allServices, ownServices } from "./catalogue.js";
import type { Reasons } from "./start.js";

// A .network or .volume creates its object with --ignore, so an edit to it changes nothing that exists.

function keyOf(service: Service): string {
  return unitKey(homeOf(service.name), objectName(service));
}

function liveQuery(service: Service): Query {
  return (service.type === "network" ? networkNamed : volumeNamed)(keyOf(service));
}

/** What a flush will want to know of the unit that a file defines. */
export function unitNeeds(file: ManagedFile): Query[] {
  const name = serviceDefinedBy(file);
  if (name === undefined) return [];
  const isObject = ["network", "volume"].includes(typeOf(file.path)) && file.content !== null;
  const objects = isObject ? [...describeServices(new Map([[file.path, textOf(file.content ?? "")]])).values()] : [];
  return [unitNamed(name), ...objects.map(liveQuery)];
}

/** Compares the run's networks and volumes with Podman's. It gives the services whose object is `missing`, and the `outdated` networks. */
export function compareObjects(
  concerned: (role: Role | undefined) => boolean,
  walk: Walk,
): { missing: Reasons; outdated: Reasons } {
  const {
    view,
    progress: { ledger },
  } = walk;
  const [missing, outdated]: [Reasons, Reasons] = [new Map(), new Map()];
  const due = [...ledger.files.values()].filter(
    ({ path, role, content }) =>
      /\.(network|volume)$/.test(path) && concerned(role) && content !== null && !(content instanceof Unknown),
  );
  if (due.length === 0) return { missing, outdated };
  const differences = (service: Service): string[] | undefined => {
    if (service.type === "network") {
      const live = view.see(networkNamed(keyOf(service)));
      return live ? networkDifferences(service.unit, live) : undefined;
    }
    const live = view.see(volumeNamed(keyOf(service)));
    return live ? volumeDifferences(service.unit, live) : undefined;
  };
  const ours = (services: Map<string, Service>): Service[] =>
    [...services.values()].filter(
      ({ path, name }) =>
        due.some((file) => file.path === path) &&
        !ledger.startedAt.has(name) &&
        ledger.wishes.get(name)?.state !== "stopped",
    );
  view.ask(ours(ownServices(walk)).map(liveQuery));
  // A drop-in on the host may explain a difference, so they are read only if there is one.
  if (ours(ownServices(walk)).every((service) => differences(service)?.length === 0)) return { missing, outdated };

  for (const service of ours(allServices(walk))) {
    const [found, name] = [differences(service), objectName(service)];
    if (!found && isRunning(view.see(unitNamed(service.name))))
      missing.set(service.name, `the ${service.type} ${name} does not exist`);
    if (!found?.length) continue;
    if (service.type === "volume") {
      throw new Problem(
        "volume-differs",
        `the volume ${name} is not what ${service.source} says (${found.join("; ")}), and making it anew would destroy its data`,
        {
          hint: `put the unit back as it was; or give it a new VolumeName=; or save the data, stop its containers and run: podman volume rm ${name}`,
        },
      );
    }
    const strangers = view.see(strangersOn(keyOf(service)));
    if (strangers.length > 0) {
      throw new Problem(
        "network-in-use",
        `the network ${name} must be made anew (${found.join("; ")}), but no unit runs its container ${strangers.join(", ")}`,
        { hint: "remove that container, or disconnect it" },
      );
    }
    outdated.set(service.name, found.join("; "));
  }
  return { missing, outdated };
}

/** The services that are on a network, by its Quadlet or its name, and those that need them. */
export function usersOf(network: string, services: ReadonlyMap<string, Service>): Service[] {
  const name = objectName(services.get(network) as Service);
  const byName = ({ unit, name: key }: Service): boolean =>
    homeOf(key) === homeOf(network) &&
    ["Container", "Pod", "Kube"].some((section) =>
      unit.all(section, "Network").some((each) => each.split(":")[0] === name),
    );
  const users = new Set([network, ...[...services.values()].filter(byName).map((each) => each.name)]);
  for (const user of users) for (const each of services.values()) if (each.follows.includes(user)) users.add(each.name);
  return [...users].filter((user) => user !== network).flatMap((user) => services.get(user) ?? []);
}

/** Stops a network's containers and removes it. Its undo is the same, so that the old unit then makes the old network. */
export function removeNetwork(
  service: Service,
  reason: string | undefined,
  services: ReadonlyMap<string, Service>,
  walk: Walk,
): void {
  const home = homeOf(service.name);
  const units = [...usersOf(service.name, services).map(({ name }) => name), service.name].map(bareName);
  const name = objectName(service);
  const run = inManager(
    home,
    lines(
      sh`${systemctl(home)} stop -- ${units} 2> /dev/null || true`,
      sh`! podman network exists -- ${name} || podman network rm -- ${name} > /dev/null`,
    ),
  );
  const role = walk.progress.ledger.files.get(service.path ?? "")?.role;
  const id = keyOf(service);
  record(
    {
      action: "delete",
      kind: "network",
      id,
      role,
      reason: `${showUnit(service.name)} makes it anew: ${reason}`,
      run,
      undo: { restore: run },
      predicts: [predict(networkNamed(id), null)],
    },
    walk,
  );
}
