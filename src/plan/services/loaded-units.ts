import type { Diagnostic } from "../../common/diagnostic.js";
import { Problems } from "../../common/diagnostic.js";
import { parseUnit } from "../../formats/quadlet/definitions.js";
import { bareName, QUADLET_TYPES, showUnit } from "../../formats/quadlet/names.js";
import type { Service } from "../../formats/quadlet/unit-set.js";
import { splitUnitWords } from "../../formats/unit-file.js";
import { contentOf, pathAt } from "../../host/probes/paths.js";
import { unitNamed } from "../../host/probes/units.js";
import type { Planner } from "../planner.js";
import { aliasAmong } from "../resources/aliases.js";
import { ownServices } from "./catalogue.js";

/** The folders whose units lose to a generator's, and to those of the administrator. */
const OUTRANKED = /^\/(usr|lib)\/|\/\.local\/share\/|\/systemd\/generator(\.late)?\//;

/** Fails if systemd takes a unit that the run declares from another file, so that something else would run under its name. */
export function checkLoadedUnits(planner: Planner): void {
  const { view, step, input } = planner;
  if (view.offline) return;
  const services = [...ownServices(planner).values()].filter(({ path }) => path !== undefined);
  view.ask(services.map(({ name }) => unitNamed(name)));
  const found = services.flatMap((service) => [...hiddenBy(service, planner), ...overriddenBy(service, planner)]);
  for (const { code, message, hint } of found.filter(({ severity }) => severity === "warning"))
    step.warn(code, message, { hint });
  // A later play may remove the file that is in the way.
  const errors = found.filter(({ severity }) => severity === "error");
  if (errors.length > 0 && (input.play === undefined || input.play === input.host.plays.at(-1)))
    throw new Problems(errors);
}

/** The same check for units that are about to be started, so that the unit which hides one is not restarted in its place. */
export function refuseHiddenUnits(units: readonly string[], planner: Planner): void {
  const services = ownServices(planner);
  const found = units
    .flatMap((unit) => services.get(unit) ?? [])
    .flatMap((each) => (each.path ? hiddenBy(each, planner) : []));
  if (found.length > 0) throw new Problems(found);
}

function hiddenBy({ name, type, path = "" }: Service, { view, state }: Planner): Diagnostic[] {
  const { LoadState, FragmentPath, SourcePath } = view.see(unitNamed(name));
  // A twin of a Quadlet that is being written is found by the generator's check.
  const twin = QUADLET_TYPES.includes(type) && !state.resources.changed.has(path) ? SourcePath : "";
  const other = OUTRANKED.test(FragmentPath) ? twin : FragmentPath;
  if (LoadState !== "loaded" || !other || other === path || bareName(FragmentPath) !== bareName(name)) return [];
  // A unit in /etc outranks one in /run, unless that is transient.
  if (!QUADLET_TYPES.includes(type) && !/\/(transient|\w+\.control)\//.test(other)) return [];
  if (view.see(pathAt(other)) === null || aliasAmong(other, [path], view) !== undefined) return [];
  const message = `${other} hides ${path}, so ${showUnit(name)} does not run what the project declares`;
  const hint = `remove it in an earlier task, with file and state: absent; a rollback brings it back`;
  return [{ severity: "error", code: "shadowed", message, hint }];
}

/** A drop-in that the run does not declare, and that replaces a service's command. */
function overriddenBy({ name, type, path }: Service, { view, state, input }: Planner): Diagnostic[] {
  const paths = splitUnitWords(view.see(unitNamed(name)).DropInPaths).filter(
    (each) =>
      each.includes(`/${bareName(name)}.d/`) &&
      !state.resources.declared.has(each) &&
      !input.stack?.resources.has(each) &&
      !each.endsWith("/zz-tsdeploy-held.conf"),
  );
  const texts = view.seeAll(paths.map((each) => contentOf(each)));
  return paths
    .filter(
      (each, index) =>
        parseUnit(texts[index]?.toString() ?? "", false).given("Service", "ExecStart") && view.see(pathAt(each)),
    )
    .map((each) => ({
      // Under a Quadlet, the command holds all that the project says of the container.
      severity: QUADLET_TYPES.includes(type) ? "error" : "warning",
      code: "shadowed",
      message: `${each} sets ExecStart=, so ${showUnit(name)} does not run what ${path} says`,
      hint: "remove that drop-in, or declare it",
    }));
}
