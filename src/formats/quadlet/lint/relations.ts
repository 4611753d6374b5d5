import { posix } from "node:path";
import { type Setting, splitUnitWords } from "../../unit-file.js";
import type { Definition } from "../definitions.js";
import { bareName, sectionOf, stemOf } from "../names.js";
import { references } from "../unit-set.js";

/** The keys of `[Unit]` that name other units. */
const DEPENDENCIES = `Wants Requires Requisite BindsTo PartOf Upholds After Before Conflicts OnFailure OnSuccess
  PropagatesReloadTo PropagatesStopTo ReloadPropagatedFrom StopPropagatedFrom`.split(/\s+/);
const JOB_NAME = /(^|[-_])(\w*init|setup|generate|migrat\w+|upgrade|backup|restore|build|job|once|cli)($|[-_])/;

export function dependencies({ unit }: Definition, keys = DEPENDENCIES): { name: string; at: Setting }[] {
  return keys
    .flatMap((key) => unit.find("Unit", key))
    .flatMap((at) => splitUnitWords(at.value).map((name) => ({ name, at })));
}

export function isNamed(definition: Definition, name: string | undefined): boolean {
  return name === definition.main.name || name === bareName(definition.name);
}

/** Whether a timer, a socket or a path unit starts it. */
export function isTriggered(definition: Definition, all: readonly Definition[]): boolean {
  return all.some(
    ({ main: { type, name }, unit }) =>
      ["timer", "socket", "path"].includes(type) &&
      isNamed(
        definition,
        unit.last(sectionOf(type), type === "socket" ? "Service" : "Unit") ?? `${stemOf(name)}.service`,
      ),
  );
}

export function isPulledIn(definition: Definition, all: readonly Definition[]): boolean {
  const wants = (other: Definition): string[] => [
    ...dependencies(other, ["Wants", "Requires", "BindsTo", "Upholds", "OnFailure", "OnSuccess"]).map(
      ({ name }) => name,
    ),
    ...references(other).map(({ target }) => target),
  ];
  return isTriggered(definition, all) || all.some((other) => wants(other).some((name) => isNamed(definition, name)));
}

export function isInstalled({ unit }: Definition): boolean {
  return ["WantedBy", "RequiredBy", "UpheldBy"].some((key) => unit.all("Install", key).length > 0);
}

/** Whether it seems meant to run to its end, and not to stay up. */
export function isJob(definition: Definition): boolean {
  const { main, unit } = definition;
  if (unit.last("Service", "Type") === "oneshot") return true;
  const restart = unit.last("Service", "Restart");
  return !isInstalled(definition) && (restart === "no" || (restart === undefined && JOB_NAME.test(stemOf(main.name))));
}

/** Whether the two say that only one of them runs at a time. */
export function excludeEachOther(a: Definition, b: Definition): boolean {
  const excludes = (one: Definition, other: Definition): boolean =>
    dependencies(one, ["Conflicts"]).some(({ name }) => isNamed(other, name));
  return excludes(a, b) || excludes(b, a);
}

/** The Quadlets by file name, as one unit sees them. Of several with one name, it means the one in the nearest folder. */
export function quadletsFor({ main }: Definition, all: readonly Definition[]): Map<string, Definition> {
  const own = main.path.split("/");
  const nearness = (other: Definition): number => {
    const parts = other.main.path.split("/");
    const shared = own.slice(0, -1).findIndex((part, index) => part !== parts[index]);
    return (shared < 0 ? own.length : shared) - parts.length / 1000;
  };
  const found = new Map<string, Definition>();
  for (const other of all.filter((each) => each.main.quadlet)) {
    const rival = found.get(other.main.name);
    if (!rival || nearness(other) >= nearness(rival)) found.set(other.main.name, other);
  }
  return found;
}

/**
 * For a collection of apps, which need not be meant for one host: gives the units that would run together with a unit.
 * Those are the ones in its folder or in one above or below it, and those that it is tied to by name, however indirectly.
 */
export function companionsIn(all: readonly Definition[]): (definition: Definition) => Definition[] {
  const groups = new Map(all.map((each) => [each, new Set([each])]));
  for (const definition of all) {
    const visible = [...quadletsFor(definition, all).values()];
    const names = [
      ...references(definition).map(({ target }) => target),
      ...dependencies(definition).map(({ name }) => name),
    ];
    for (const other of visible.filter((each) => names.some((name) => isNamed(each, name)))) {
      const joined = new Set([...(groups.get(definition) ?? []), ...(groups.get(other) ?? [])]);
      for (const each of joined) groups.set(each, joined);
    }
  }
  const isWithin = (a: Definition, b: Definition): boolean =>
    a.main.path.startsWith(posix.join(posix.dirname(b.main.path), "/"));
  return (definition) =>
    all.filter((other) => {
      // Two files of one name are alternatives, since a host reads only one of them.
      if (other.main.name === definition.main.name) return other === definition;
      return groups.get(definition)?.has(other) || isWithin(other, definition) || isWithin(definition, other);
    });
}
