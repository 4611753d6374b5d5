import type { Config } from "../../butane/config.js";
import { toText } from "../../common/value.js";
import {
  bareName,
  foldersOf,
  homeOf,
  QUADLET_TYPES,
  secretAt,
  showUnit,
  unitSourceAt,
} from "../../formats/quadlet/names.js";
import { describeServices, type Service } from "../../formats/quadlet/unit-set.js";
import { splitUnitWords } from "../../formats/unit-file.js";
import { isBelow } from "../resources/resource.js";
import type { Image } from "./image.js";

export interface Postponed {
  readonly what: string;
  readonly why: string;
}

/** Takes out the units that read something which is left for later. They would only fail until then. */
export function dropIncomplete(image: Image, leftPaths: ReadonlySet<string>): Postponed[] {
  const dropped: Postponed[] = [];
  const gone = new Set<string>();
  for (let before = -1; before !== dropped.length; ) {
    before = dropped.length;
    for (const { name, path, reads, follows, sources } of servicesOf(image).values()) {
      const lacking =
        [...leftPaths].find((each) => reads.some((input) => isBelow(each, input))) ??
        follows.find((each) => gone.has(each));
      if (lacking === undefined || path === undefined) continue;
      for (const each of [path, ...sources.filter((source) => source.startsWith(`${path}.d/`))])
        image.nodes.delete(each);
      image.units.delete(name);
      gone.add(name);
      dropped.push({
        what: showUnit(name),
        why: `it needs ${secretAt(lacking) ? `the secret ${bareName(lacking)}` : lacking}`,
      });
    }
  }
  return dropped;
}

function servicesOf({ nodes }: Image): Map<string, Service> {
  return describeServices(
    new Map(
      [...nodes.values()].flatMap(({ node: { path, contents } }) =>
        unitSourceAt(path) && contents?.inline !== undefined ? [[path, contents.inline]] : [],
      ),
    ),
  );
}

/** Enables and masks units. It gives those that a task starts, and that nothing starts at boot. */
export function settleUnits(image: Image): { units: NonNullable<Config["systemd"]>["units"]; postponed: Postponed[] } {
  const services = servicesOf(image);
  const units: NonNullable<Config["systemd"]>["units"] = [];
  const postponed: Postponed[] = [];
  for (const [key, { enabled, masked, started }] of image.units) {
    const [service, home, name] = [services.get(key), homeOf(key), bareName(key)];
    const quadlet = service !== undefined && QUADLET_TYPES.includes(service.type);
    const pulledIn = quadlet
      ? service.installable || service.pod !== undefined || service.type !== "container"
      : enabled;
    if (started && !pulledIn && !service?.triggered)
      postponed.push({ what: `starting ${showUnit(key)}`, why: "nothing starts it at boot" });
    if (quadlet || (enabled ?? masked) === undefined) continue;
    if (home === "") units.push({ name, enabled, mask: masked });
    // Ignition enables through presets, which are the system's alone, and count only while the machine has no id.
    const owner =
      home === ""
        ? {}
        : {
            owner: toText(
              image.nodes.get(service?.path ?? "")?.node.user?.name ??
                image.nodes.get(service?.path ?? "")?.node.user?.id ??
                "root",
            ),
          };
    for (const [setting, ending] of enabled && service?.path
      ? [
          ["WantedBy", "wants"],
          ["RequiredBy", "requires"],
        ]
      : [])
      for (const target of splitUnitWords(service?.unit.all("Install", setting ?? "").join(" ") ?? ""))
        image.addLink(`${foldersOf(home).unit}/${target}.${ending}/${name}`, service?.path ?? "", owner);
    if (home !== "" && !service?.path)
      postponed.push({ what: `enabling or masking ${showUnit(key)}`, why: "its user's manager is not running" });
  }
  return { units, postponed };
}
