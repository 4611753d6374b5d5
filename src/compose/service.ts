import { Problem } from "../common/diagnostic.js";
import { awaitedAs, profilesOf } from "./dependencies.js";
import type { Draft, Section } from "./draft.js";
import { addEnvironment, readEnvFiles } from "./environment.js";
import type { HostPaths } from "./host-paths.js";
import { imageOf } from "./image.js";
import { timeToHealth } from "./lifecycle.js";
import { joinNetworks } from "./networks.js";
import type { ComposeNode } from "./node.js";
import { TRANSLATORS } from "./service-keys.js";
import { literal, tag } from "./templates.js";
import type { Unit } from "./unit.js";

/** The keys that this file reads itself. `attach` concerns only Compose's own terminal. */
const OWN_KEYS = [
  "image",
  "build",
  "environment",
  "env_file",
  "labels",
  "label_file",
  "networks",
  "profiles",
  "scale",
  "attach",
];
/** systemd's default for TimeoutStartSec=. */
const START_TIMEOUT = 90;

/** Whether a service is to run: always, never, or by a Handlebars expression over the role's profiles. */
function runsIf({ service, draft, name }: Unit): boolean | string {
  const count = service.get("scale") ?? service.get("deploy")?.get("replicas");
  if (count && count.number() > 1) draft.leaveOut(count, `the number of containers for ${name}`, "one container runs");
  if (count?.number() === 0) return false;
  const profiles = profilesOf(service);
  return profiles.length === 0 || `(intersect ${draft.profilesVariable} (array ${profiles.map(literal).join(" ")}))`;
}

/** Adds a service's tasks to the role. */
export function translateService(name: string, service: ComposeNode, draft: Draft, paths: HostPaths): void {
  const own = draft.unit(name);
  const Container: Section = { ContainerName: own, Image: undefined, Pod: draft.pod && `${draft.options.role}.pod` };
  const where = `services.${name}`;
  const unit: Unit = {
    name,
    where,
    service,
    draft,
    paths,
    Unit: {},
    Container,
    Service: {},
    net: draft.pod ?? Container,
  };
  const { Service } = unit;
  const attempt = (node: ComposeNode | undefined, work: (node: ComposeNode) => void): void =>
    draft.options.diagnostics.attempt(() => {
      try {
        if (node) work(node);
      } catch (error) {
        throw error instanceof Problem ? error.with({ span: node?.place.span }) : error;
      }
    });

  const runs = runsIf(unit);
  const either = (yes: string, no: string): string => tag(`ternary ${runs} ${yes} ${no}`);
  const state = runs === true ? undefined : runs ? either('"started"', '"present"') : "present";
  attempt(service, () => {
    Container.Image = imageOf(unit, state);
  });
  for (const [key, translate] of Object.entries(TRANSLATORS))
    attempt(service.get(key), (node) => translate(node, unit));
  attempt(service, () => joinNetworks(unit));
  attempt(service, () => addEnvironment(unit));
  const fromFiles = [...readEnvFiles(service.get("label_file"), new Map(), unit)].map(
    ([key, text]) => [key, service.with(text)] as const,
  );
  Container.Label = draft.pairs(new Map([...fromFiles, ...(service.get("labels")?.entries ?? [])]));
  draft.leaveOutOthers(service, [...Object.keys(TRANSLATORS), ...OWN_KEYS], where);

  const awaited = awaitedAs(name, draft);
  if (awaited.includes("service_completed_successfully")) {
    Object.assign(Service, { Type: "oneshot", RemainAfterExit: true });
    if (Service.Restart === "always") Service.Restart = "on-failure";
  } else if (awaited.includes("service_healthy")) {
    Container.Notify = "healthy";
    Service.TimeoutStartSec = String(Math.max(START_TIMEOUT, timeToHealth(service)));
  }
  if (draft.pod && runs !== true) Container.StartWithPod = runs && either("true", "false");
  const Install = { WantedBy: runs === true ? "default.target" : runs ? either('"default.target"', "null") : [] };
  draft.addQuadlet(`Run ${name}`, service, `${own}.container`, { Unit: unit.Unit, Container, Service, Install }, state);

  if (runs && Container.HealthCmd !== undefined && Container.HealthCmd !== "none" && !Service.Type) {
    const when =
      runs === true
        ? undefined
        : `${draft.profilesVariable} | intersect(${JSON.stringify(profilesOf(service))}) | length > 0`;
    draft.checks.push({
      container: { name: Container.ContainerName, healthy: true },
      timeout: timeToHealth(service),
      when,
    });
  }
}
