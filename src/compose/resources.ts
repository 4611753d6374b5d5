import { readdirSync } from "node:fs";
import { basename, join, posix, relative, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { isMap } from "../common/value.js";
import { kindOf, readBytes, readText } from "../project/text-file.js";
import { YamlNode } from "../project/yaml.js";
import { type Draft, type Section, scalar } from "./draft.js";
import { inert } from "./variables.js";

/** A bind source with more files than this is taken for data, and is not copied into the role. */
const MOST_FILES = 100;

/** The top-level entry that a service names. */
function declared(kind: string, name: string, at: YamlNode, draft: Draft): YamlNode {
  const all = draft.compose.get(kind)?.entries ?? new Map<string, YamlNode>();
  const node = all.get(name) ?? (kind === "networks" && name === "default" ? new YamlNode(null, at.span) : undefined);
  if (!node)
    throw new Problem("compose", `"${name}" is not among the top-level ${kind}`, {
      span: at.span,
      hint: suggest(name, all.keys()),
    });
  return node;
}

/** Gives what a container calls it, and adds its task the first time. `make` gives that task's work. */
function resource(
  kind: string,
  name: string,
  at: YamlNode,
  draft: Draft,
  make: (node: YamlNode, own: string) => void,
  reference: string,
): string {
  const node = declared(kind, name, at, draft);
  const given = node.get("name") ?? node.get("external")?.get("name");
  if (node.get("external")?.value) return given ? draft.plain(given) : name;
  if (!draft.made.has(`${kind} ${name}`)) make(node, given ? draft.plain(given) : draft.unit(name));
  draft.made.add(`${kind} ${name}`);
  return reference;
}

export function network(name: string, at: YamlNode, draft: Draft): string {
  const file = `${draft.unit(name)}.network`;
  const make = (node: YamlNode, own: string): void => {
    const ranges = node.get("ipam")?.get("config")?.items() ?? [];
    const each = (key: string): string[] | undefined =>
      ranges.some((range) => range.get(key))
        ? ranges.flatMap((range) => (range.get(key) ? draft.plain(range.get(key) as YamlNode) : []))
        : undefined;
    const plain = (key: string): string | undefined => node.get(key) && draft.plain(node.get(key) as YamlNode);
    const Network: Section = {
      NetworkName: own,
      Driver: plain("driver"),
      Internal: plain("internal"),
      IPv6: plain("enable_ipv6"),
      Subnet: each("subnet"),
      Gateway: each("gateway"),
      IPRange: each("ip_range"),
      Options: draft.map(node.get("driver_opts")),
      Label: draft.map(node.get("labels")),
    };
    draft.leaveOutOthers(
      node,
      ["name", "external", "driver", "internal", "enable_ipv6", "ipam", "driver_opts", "labels"],
      `networks.${name}.`,
    );
    draft.leaveOutOthers(node.get("ipam"), ["config"], `networks.${name}.ipam.`);
    for (const range of ranges)
      draft.leaveOutOthers(range, ["subnet", "gateway", "ip_range"], `networks.${name}.ipam.config.`);
    draft.addQuadlet(`Create the network ${name}`, file, { Network });
  };
  return resource("networks", name, at, draft, make, file);
}

export function volume(name: string, at: YamlNode, draft: Draft): string {
  const file = `${draft.unit(name)}.volume`;
  const make = (node: YamlNode, own: string): void => {
    const options = node.get("driver_opts");
    const plain = (from: YamlNode | undefined): string | undefined => from && draft.plain(from);
    const Volume: Section = {
      VolumeName: own,
      Driver: plain(node.get("driver")),
      Device: plain(options?.get("device")),
      Type: plain(options?.get("type")),
      Options: plain(options?.get("o")),
      Label: draft.map(node.get("labels")),
    };
    draft.leaveOutOthers(node, ["name", "external", "driver", "driver_opts", "labels"], `volumes.${name}.`);
    draft.leaveOutOthers(options, ["device", "type", "o"], `volumes.${name}.driver_opts.`);
    draft.addQuadlet(`Create the volume ${name}`, file, { Volume });
  };
  return resource("volumes", name, at, draft, make, file);
}

export function secret(name: string, at: YamlNode, draft: Draft): string {
  const given = declared("secrets", name, at, draft).get("name");
  const make = (node: YamlNode, own: string): void => {
    const [file, environment] = [node.get("file"), node.get("environment")];
    const path = file && resolve(draft.folder, scalar(file));
    const value = path !== undefined && kindOf(path) === "file" ? inert(readText(path).text) : undefined;
    const data = environment
      ? draft.variables.convert(`\${${scalar(environment)}}`, environment.span)
      : `{{${draft.variables.declare(name, value, true)}}}`;
    if (environment) draft.variables.declare(scalar(environment), undefined, true);
    draft.leaveOutOthers(node, ["name", "external", "file", "environment"], `secrets.${name}.`);
    draft.tasks.push({ name: `Store the secret ${name}`, podman_secret: { name: own, data } });
  };
  return resource("secrets", name, at, draft, make, given ? draft.plain(given) : draft.unit(name));
}

/** A path beside the Compose file gets a place on the host, and what is there now becomes files of the role. */
export function localPath(written: string, at: YamlNode, draft: Draft): string {
  const source = resolve(draft.folder, written);
  const inside = relative(draft.folder, source);
  const name = inside === "" ? "project" : inside.startsWith("..") ? basename(source) : inside;
  const target = posix.join(draft.home, name);
  if (draft.made.has(target)) return target;
  draft.made.add(target);
  const names =
    kindOf(source) === "folder"
      ? readdirSync(source, { recursive: true, encoding: "utf8" })
          .filter((each) => kindOf(join(source, each)) === "file")
          .sort()
      : [];
  const copied =
    inside === "" || names.length > MOST_FILES
      ? []
      : kindOf(source) === "file"
        ? [name]
        : names.map((each) => posix.join(name, each));
  if (copied.length === 0) {
    if (names.length > 0)
      draft.leaveOut(at, `the content of ${written}`, `it looks like data; put it in ${target} on the host`);
    draft.tasks.push({ name: `Create ${name}`, file: { path: inert(target), state: "directory" } });
    return target;
  }
  for (const each of copied) {
    const from = kindOf(source) === "file" ? source : join(source, posix.relative(name, each));
    draft.files.push({ path: `files/${each}`, content: readBytes(from), like: from });
  }
  const copy = { src: "{{item}}", dest: `{{dirname (concat "${draft.home}/" item)}}/`, mode: "preserve" };
  draft.tasks.push({ name: `Copy ${name}`, copy, loop: copied.map(inert) });
  return target;
}

/** Lists the top-level entries that no service uses, and so have no task. */
export function leaveOutUnused(draft: Draft): void {
  for (const kind of ["networks", "volumes", "secrets"]) {
    for (const [name, node] of isMap(draft.compose.get(kind)?.value) ? (draft.compose.get(kind)?.entries ?? []) : []) {
      if (draft.made.has(`${kind} ${name}`) || node.get("external")?.value) continue;
      draft.leaveOut(
        node,
        `${kind}.${name}`,
        kind === "networks" && draft.pod ? "a pod's containers share one network" : "no service uses it",
      );
    }
  }
}
