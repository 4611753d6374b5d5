import { Problem } from "../common/diagnostic.js";
import { isMap } from "../common/value.js";
import type { YamlNode } from "../project/yaml.js";
import { append, type Draft, type Section } from "./draft.js";
import { network } from "./resources.js";
import { dependenciesIn, TRANSLATORS, type Unit } from "./service-keys.js";

function joinNetworks(node: YamlNode, { draft, Container, name, net }: Unit): void {
  const joined = node.get("networks")
    ? dependenciesIn(node.get("networks"))
    : [["default", node] as [string, YamlNode]];
  const settingsOf = (each: YamlNode): YamlNode | undefined => (each === node ? undefined : each);
  const aliases = [
    name,
    ...joined.flatMap(
      ([, each]) =>
        settingsOf(each)
          ?.get("aliases")
          ?.items()
          .map((alias) => draft.plain(alias)) ?? [],
    ),
  ];
  if (draft.pod) {
    append(net, "AddHost", ...aliases.map((alias) => `${alias}:127.0.0.1`));
    if (node.get("networks"))
      draft.leaveOut(
        node.get("networks") as YamlNode,
        `services.${name}.networks`,
        "a pod's containers share one network",
      );
  } else if (!node.get("network_mode")) {
    append(Container, "NetworkAlias", ...aliases);
    for (const [key, each] of joined) {
      const address = settingsOf(each)?.get("ipv4_address");
      draft.leaveOutOthers(settingsOf(each), ["aliases", "ipv4_address"], `services.${name}.networks.${key}.`);
      append(Container, "Network", network(key, each, draft) + (address ? `:ip=${draft.plain(address)}` : ""));
    }
  }
}

/** Adds a service's tasks to the role. */
export function translateService(name: string, node: YamlNode, draft: Draft): void {
  if (!isMap(node.value)) throw new Problem("compose", `the service ${name} must be a map`, { span: node.keySpan });
  const own = draft.unit(name);
  const Container: Section = { ContainerName: own, Image: undefined, Pod: draft.pod && `${draft.role}.pod` };
  const unit: Unit = {
    name,
    draft,
    Unit: {},
    Container,
    Service: {},
    net: draft.pod ?? Container,
    environment: new Map(),
  };
  // In this order, `environment` beats `env_file` wherever each is written.
  for (const [key, translate] of Object.entries(TRANSLATORS)) {
    const value = node.get(key);
    if (value)
      draft.diagnostics.attempt(() => {
        try {
          translate(value, unit);
        } catch (error) {
          throw error instanceof Problem ? error.with({ span: value.span }) : error;
        }
      });
  }
  joinNetworks(node, unit);
  draft.leaveOutOthers(node, [...Object.keys(TRANSLATORS), "networks", "build"], `services.${name}.`);
  const build = node.get("build");
  if (!Container.Image && !build)
    throw new Problem("compose", `the service ${name} has no image`, { span: node.keySpan });
  Container.Image ??= `localhost/${own.toLowerCase()}:latest`;
  if (build)
    draft.leaveOut(
      build,
      `services.${name}.build`,
      `the host needs the image ${Container.Image}; push it, or add a .build Quadlet`,
    );

  const awaited = [...(draft.compose.get("services")?.entries.values() ?? [])].flatMap((other) =>
    dependenciesIn(other.get("depends_on")).flatMap(([key, each]) =>
      key === name ? (each.get("condition")?.value ?? []) : [],
    ),
  );
  if (awaited.includes("service_healthy")) Container.Notify = "healthy";
  if (awaited.includes("service_completed_successfully"))
    Object.assign(unit.Service, { Type: "oneshot", RemainAfterExit: true, Restart: undefined });

  const [simple, multiline] = [false, true].map((wanted) =>
    [...unit.environment].filter(([, value]) => /[\n\r]/.test(value) === wanted),
  );
  if (multiline?.length) Container.Environment = Object.fromEntries(multiline);
  if (simple?.length) {
    Container.EnvironmentFile = `${draft.home}/${own}.env`;
    draft.tasks.push({
      name: `Write the environment of ${name}`,
      env_file: { dest: Container.EnvironmentFile, vars: Object.fromEntries(simple) },
    });
  }
  draft.addQuadlet(`Run ${name}`, `${own}.container`, {
    Unit: unit.Unit,
    Container,
    Service: unit.Service,
    Install: { WantedBy: "default.target" },
  });
  if (Container.HealthCmd !== undefined && Container.HealthCmd !== "none" && !unit.Service.Type) {
    draft.checks.push({ container: { name: Container.ContainerName, healthy: true }, timeout: 60 });
  }
}
