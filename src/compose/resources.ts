import { isUtf8 } from "node:buffer";
import { resolve } from "node:path";
import { kindOf, readBytes } from "../project/text-file.js";
import type { Draft, Section } from "./draft.js";
import type { HostPaths } from "./host-paths.js";
import { FORMS, using } from "./interpolate.js";
import type { Kind } from "./load.js";
import type { ComposeNode } from "./node.js";
import { type Guard, inert } from "./templates.js";
import { Text } from "./text.js";

const MOUNT_OPTIONS: Guard = {
  pattern: String.raw`^[^%$"\\\n]*$`,
  expected: "one line, with no quote, backslash, % or $",
};
const MISSING_EXTERNAL: Partial<Record<Kind, string>> = {
  networks: "Podman does not see Docker's networks, and the service does not start without it",
  volumes: "Podman does not see Docker's volumes, and makes an empty one if it has none of this name",
  secrets: "the service does not start without it; add a podman_secret task",
};

function isExternal(node: ComposeNode): boolean {
  const external = node.get("external");
  return external !== undefined && (external.isMap || external.flag());
}

/** Gives an entry's name in Podman, and has `make` add its task the first time. An external one has no task. */
function resource(kind: Kind, name: string, node: ComposeNode, draft: Draft, make: (own: string) => void): string {
  const given = draft.plain(node.get("name") ?? node.get("external")?.get("name"));
  const own = given ?? (isExternal(node) ? draft.templates.plain(new Text(name)) : draft.unit(name));
  if (draft.made.has(node)) return own;
  draft.made.add(node);
  if (isExternal(node))
    draft.warn(
      "external",
      node,
      `${kind}.${name} is external, so the role does not make it`,
      MISSING_EXTERNAL[kind] ?? "",
    );
  else make(own);
  return own;
}

/** Podman's names for the options of Docker's bridge that it has. */
const BRIDGE_OPTIONS: Readonly<Record<string, string>> = { "com.docker.network.driver.mtu": "mtu" };
const BRIDGE_NAME = "com.docker.network.bridge.name";

/** Gives what a container's `Network=` calls it. */
export function network(name: string, at: ComposeNode, draft: Draft): string {
  const node = draft.entry("networks", name, at);
  const file = `${draft.unit(name)}.network`;
  const own = resource("networks", name, node, draft, (NetworkName) => {
    const where = `networks.${name}`;
    const ranges = node.get("ipam")?.get("config")?.items ?? [];
    const each = (key: string): string[] | undefined => {
      const values = ranges.flatMap((range) => draft.plainList(range.get(key)));
      return values.length > 0 ? values : undefined;
    };
    const options = new Map<string, ComposeNode>();
    for (const [key, value] of node.get("driver_opts")?.entries ?? []) {
      if (!key.startsWith("com.docker.") || BRIDGE_OPTIONS[key]) options.set(BRIDGE_OPTIONS[key] ?? key, value);
      else if (key !== BRIDGE_NAME) draft.leaveOut(value, `${where}.driver_opts.${key}`, "Podman's default applies");
    }
    const driver = node.get("driver");
    const known = /^(|bridge|macvlan|ipvlan)$/.test(driver?.pin() ?? "");
    if (driver && !known) draft.leaveOut(driver, `${where}.driver`, "the network is a bridge, on this host alone");
    const bridge = draft.plain(node.get("driver_opts")?.get(BRIDGE_NAME));
    const Network: Section = {
      NetworkName,
      Driver: known ? draft.plain(driver) : undefined,
      Internal: node.get("internal")?.flag(),
      IPv6: node.get("enable_ipv6")?.flag(),
      Subnet: each("subnet"),
      Gateway: each("gateway"),
      IPRange: each("ip_range"),
      Options: draft.pairs(options),
      Label: draft.pairs(node.get("labels")?.entries),
      PodmanArgs: bridge && `--interface-name=${bridge}`,
    };
    const keys = [
      "name",
      "external",
      "attachable",
      "driver",
      "internal",
      "enable_ipv6",
      "ipam",
      "driver_opts",
      "labels",
    ];
    draft.leaveOutOthers(node, keys, where);
    const usual = (node.get("ipam")?.get("driver")?.pin() ?? "default") === "default";
    draft.leaveOutOthers(node.get("ipam"), usual ? ["config", "driver"] : ["config"], `${where}.ipam`);
    for (const range of ranges) draft.leaveOutOthers(range, ["subnet", "gateway", "ip_range"], `${where}.ipam.config`);
    draft.addQuadlet(`Create the network ${name}`, node, file, { Network });
  });
  return isExternal(node) ? own : file;
}

/** Gives what a container's `Volume=` calls it. */
export function volume(name: string, node: ComposeNode, draft: Draft, paths: HostPaths): string {
  const file = `${draft.unit(name)}.volume`;
  const own = resource("volumes", name, node, draft, (VolumeName) => {
    const [driver, options] = [node.get("driver"), node.get("driver_opts")];
    const device = options?.get("device");
    const isBind = /(^|,)r?bind(,|$)/.test(options?.get("o")?.text.value ?? "");
    const isLocal = /^(local|)$/.test(driver?.pin() ?? "");
    const others = [...(options?.entries ?? [])].filter(([key]) => !device || !["device", "type", "o"].includes(key));
    const Volume: Section = {
      VolumeName,
      Driver: isLocal ? undefined : draft.plain(driver),
      Device: device && isBind ? paths.add(device.text, device, { writable: true }).plain : draft.plain(device),
      Type: device && draft.plain(options?.get("type")),
      Options: device && draft.plain(options?.get("o"), MOUNT_OPTIONS),
      Label: draft.pairs(node.get("labels")?.entries),
      PodmanArgs:
        others.length > 0
          ? others.map(([key, { text }]) => [draft.templates.data(Text.join([`--opt=${key}=`, text]))])
          : undefined,
    };
    if (driver && !isLocal)
      draft.warn("volume-plugin", driver, "this driver is a plugin", "list it under volume_plugins in containers.conf");
    draft.leaveOutOthers(node, ["name", "external", "driver", "driver_opts", "labels"], `volumes.${name}`);
    draft.addQuadlet(`Create the volume ${name}`, node, file, { Volume });
  });
  return isExternal(node) ? own : file;
}

/** What a secret or a config takes from the variable that its `environment` names. */
export function fromEnvironment(node: ComposeNode, secret: boolean): Text {
  const text = node.place.origin.interpolator.resolve(`\${${node.pin()}?}`, node.place.span);
  for (const { variable } of text.uses) variable.secret ||= secret;
  return text;
}

/** Gives what a container's `Secret=` calls it. */
export function secret(name: string, at: ComposeNode, draft: Draft): string {
  const node = draft.entry("secrets", name, at);
  return resource("secrets", name, node, draft, (own) => {
    const [file, environment] = [node.get("file"), node.get("environment")];
    if (!file && !environment) throw node.problem(`the secret ${name} has neither file nor environment`);
    const value = file
      ? fromFile(name, file, draft)
      : { data: draft.templates.data(fromEnvironment(environment as ComposeNode, true)) };
    draft.leaveOutOthers(node, ["name", "external", "file", "environment"], `secrets.${name}`);
    draft.tasks.push({ name: inert(`Store the secret ${name}`), podman_secret: { name: own, ...value } });
  });
}

/** A file of the project becomes a secret variable. One with an absolute path is the host's, and is read there. */
function fromFile(name: string, file: ComposeNode, draft: Draft): { data: string } | { path: string } {
  const written = file.pin().replace(`${draft.home}/`, "./");
  if (/^[/~]/.test(written)) return { path: inert(written) };
  const path = resolve(file.place.origin.folder, written);
  const bytes = kindOf(path) === "file" ? readBytes(path) : undefined;
  if (bytes && (!isUtf8(bytes) || bytes.includes(0))) {
    const place = `${draft.home}/secrets/${draft.unit(name)}`;
    draft.leaveOut(file, `the content of ${written}`, `it is no text; put it in ${place} on the host`);
    return { path: place };
  }
  const variable = draft.options.variables.get(name, "secrets", bytes && new Text(bytes.toString()));
  variable.secret = true;
  variable.forms.set(FORMS.required, undefined);
  return { data: draft.templates.data(using(variable, variable.value ?? new Text(""))) };
}

/** Lists the top-level entries that no service uses, and so have no task. */
export function leaveOutUnused(draft: Draft): void {
  for (const kind of ["networks", "volumes", "secrets", "configs"] as const) {
    for (const [name, node] of draft.options.model[kind]) {
      if (draft.made.has(node) || isExternal(node)) continue;
      const inPod = kind === "networks" && draft.pod;
      const effect = inPod
        ? "a pod's containers share one network"
        : "no service uses it, so Compose does not make it either";
      draft.leaveOut(node, `${kind}.${name}`, effect);
    }
  }
}
