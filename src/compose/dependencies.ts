import { append, type Draft } from "./draft.js";
import type { ComposeNode } from "./node.js";
import { addOption, type Translator, type Unit } from "./unit.js";

const CONDITIONS = ["service_started", "service_healthy", "service_completed_successfully"];

function startAfter(other: string, at: ComposeNode, { draft, Unit }: Unit, how?: "Wants" | "Requires"): void {
  draft.entry("services", other, at);
  if (how) append(Unit, how, `${draft.unit(other)}.service`);
  append(Unit, "After", `${draft.unit(other)}.service`);
}

export function profilesOf(service: ComposeNode): string[] {
  return service.get("profiles")?.items.map((each) => each.pin()) ?? [];
}

export const dependsOn: Translator = (node, unit) => {
  const { draft, where, service } = unit;
  for (const [other, each] of node.entries) {
    const condition = each.get("condition")?.pin() ?? "service_started";
    if (!CONDITIONS.includes(condition))
      throw each.problem(`"${condition}" is no condition`, `use one of ${CONDITIONS.join(", ")}`);
    const required = each.get("required")?.flag() ?? true;
    const [theirs, mine] = [profilesOf(draft.entry("services", other, each)), profilesOf(service)];
    const mayBeOff = theirs.length > 0 && (mine.length === 0 || mine.some((profile) => !theirs.includes(profile)));
    // Requires= also restarts this service with the other, which Compose does only when asked. It is still the only
    // way to keep an app from starting after its migration has failed.
    const strict = required && (each.get("restart")?.flag() || condition === "service_completed_successfully");
    startAfter(other, each, unit, mayBeOff && !required ? undefined : strict ? "Requires" : "Wants");
    if (mayBeOff && required)
      draft.warn(
        "profile",
        each,
        `${unit.name} starts ${other}, whether or not its profile is on`,
        "Compose would refuse to run without that profile; add required: false to leave it off",
      );
    draft.leaveOutOthers(each, ["condition", "restart", "required"], `${where}.depends_on.${other}`);
  }
};

/** systemd would break a circle by leaving one of its services unstarted. */
export function refuseCircles(services: ReadonlyMap<string, ComposeNode>): void {
  const clear = new Set<string>();
  const visit = (name: string, path: readonly string[]): void => {
    if (clear.has(name)) return;
    for (const [other, at] of services.get(name)?.get("depends_on")?.entries ?? []) {
      if (path.includes(other))
        throw at.problem(
          `these services wait for each other: ${[...path.slice(path.indexOf(other)), other].join(", ")}`,
        );
      visit(other, [...path, other]);
    }
    clear.add(name);
  };
  for (const name of services.keys()) visit(name, [name]);
}

/** The conditions on which other services wait for this one. */
export function awaitedAs(name: string, draft: Draft): string[] {
  return [...draft.options.model.services.values()].flatMap(
    (other) => other.get("depends_on")?.get(name)?.get("condition")?.pin() ?? [],
  );
}

/** The other names that `links` give to a service. */
export function linkedAs(name: string, draft: Draft): string[] {
  return [...draft.options.model.services.values()]
    .flatMap((other) => other.get("links")?.items.map((each) => each.pin().split(":")) ?? [])
    .flatMap(([target, alias]) => (target === name && alias) || []);
}

export const links: Translator = (node, unit) => {
  for (const each of node.items) startAfter(each.pin().split(":")[0] ?? "", each, unit, "Wants");
};

/** The container of a service that this one cannot run without. */
function containerOf(other: string, at: ComposeNode, unit: Unit): string {
  startAfter(other, at, unit, "Requires");
  return unit.draft.plain(unit.draft.entry("services", other, at).get("container_name")) ?? unit.draft.unit(other);
}

export const volumesFrom: Translator = (node, unit) => {
  for (const each of node.items) {
    const [other = "", ...rest] = each.pin().split(":");
    const fields = other === "container" ? rest : [containerOf(other, each, unit), ...rest];
    append(unit.Container, "PodmanArgs", `--volumes-from=${fields.join(":")}`);
  }
};

export function sharedNamespace(name: "pid" | "ipc"): Translator {
  return (node, unit) => {
    const [mode, other = ""] = node.pin().split(":");
    if (mode === "service")
      append(unit.Container, "PodmanArgs", `--${name}=container:${containerOf(other, node, unit)}`);
    else addOption(name, node, unit);
  };
}
