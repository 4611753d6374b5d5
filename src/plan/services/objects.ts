import { Problem } from "../../common/diagnostic.js";
import { Unknown } from "../../common/value.js";
import { bareName, homeOf, showUnit, typeOf, unitKey } from "../../formats/quadlet/names.js";
import { networkDifferences, volumeDifferences } from "../../formats/quadlet/objects.js";
import { describeServices, objectName, type Service } from "../../formats/quadlet/unit-set.js";
import { lines, sh } from "../../formats/shell.js";
import { inManager, systemctl } from "../../host/manager.js";
import { predict, type Query } from "../../host/probe.js";
import { containersIn } from "../../host/probes/containers.js";
import { networkNamed, volumeNamed } from "../../host/probes/podman.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { ManagedFile } from "../../modules/module.js";
import type { Role } from "../../project/model.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";
import { serviceDefinedBy, textOf } from "../resources/resource.js";
import { allServices, ownServices } from "./catalogue.js";
import type { Reasons, Services } from "./restarts.js";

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
  concerns: (role: Role | undefined) => boolean,
  planner: Planner,
): { missing: Reasons; outdated: Reasons } {
  const { view, state } = planner;
  const [missing, outdated]: [Reasons, Reasons] = [new Map(), new Map()];
  const due = [...state.resources.declared.values()].filter(
    ({ path, role, content }) =>
      /\.(network|volume)$/.test(path) && concerns(role) && content !== null && !(content instanceof Unknown),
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
        !state.services.startedAt.has(name) &&
        state.services.desired.get(name)?.state !== "stopped",
    );
  view.ask(ours(ownServices(planner)).map(liveQuery));
  // A drop-in on the host may explain a difference, so the host's unit files are read if there is one.
  if (ours(ownServices(planner)).every((service) => differences(service)?.length === 0)) return { missing, outdated };

  for (const service of ours(allServices(planner))) {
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
    // A pod's infra container belongs to its pod.
    const strangers = view
      .see(containersIn(homeOf(service.name)))
      .filter(({ networks, unit, role }) => networks.includes(name) && unit === undefined && role !== "infra")
      .map((each) => each.name);
    if (strangers.length > 0) {
      const message = `the network ${name} must be made anew (${found.join("; ")}), but no unit runs its container ${strangers.join(", ")}`;
      throw new Problem("network-in-use", message, { hint: "remove that container, or disconnect it" });
    }
    outdated.set(service.name, found.join("; "));
  }
  return { missing, outdated };
}

/** The services that are on a network, by its Quadlet or its name, and those that need them. */
export function usersOf(network: string, services: Services): Service[] {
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
  services: Services,
  planner: Planner,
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
  const role = planner.state.resources.declared.get(service.path ?? "")?.role;
  const id = keyOf(service);
  const why = `${showUnit(service.name)} makes it anew: ${reason}`;
  const predicts = [predict(networkNamed(id), null)];
  record({ action: "delete", kind: "network", id, role, reason: why, run, undo: { restore: run }, predicts }, planner);
}
