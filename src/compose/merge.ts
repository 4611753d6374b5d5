import type { ComposeNode } from "./node.js";
import { Text } from "./text.js";

/** Each pattern is matched against a value's path, in which the name of a service, network or volume is left out. */
const PAIRS = /^(services\.(environment|labels|annotations|sysctls|build\.(args|labels))|(networks|volumes)\.labels)$/;
const NAMES = /^services\.(depends_on|networks)$/;
const LISTS = /^services\.(dns|dns_opt|dns_search|env_file|label_file|tmpfs)$/;
const REPLACED = /^services\.(command|entrypoint|healthcheck\.test|ulimits\.\w+)$/;

/** Brings the spellings that Compose allows for a setting into one. `path` starts as `services`, `networks` and so on. */
export function normalize(node: ComposeNode, path: string): ComposeNode {
  if (node.content === null) return node;
  if (node.isList && PAIRS.test(path)) return node.with(new Map(node.items.flatMap(pairOf)));
  if (node.isList && NAMES.test(path))
    return node.with(new Map(node.items.map((each) => [each.pin(), each.with(null)])));
  if (LISTS.test(path)) return node.with(node.items.map((each) => each.with(each.content, { tag: undefined })));
  if (path === "services.build" && !node.isMap) return node.with(new Map([["context", node]]));
  if (path === "services.extra_hosts" && node.isMap) return node.with([...node.entries].flatMap(hostsOf));
  if (!node.isMap) return node;
  return node.with(new Map([...node.entries].map(([key, each]) => [key, normalize(each, `${path}.${key}`)])));
}

function pairOf(item: ComposeNode): [string, ComposeNode][] {
  const [key = item.text, value = null] = item.text.split("=", 2);
  return key.value === "" && key.pin() === "" ? [] : [[key.value, item.with(value, { key })]];
}

function hostsOf([name, addresses]: [string, ComposeNode]): ComposeNode[] {
  return addresses.items.map((each) => each.with(Text.join([name, each.text], "=")));
}

/** A later file's value over an earlier one's. The result is undefined where `!reset` takes the value away. */
export function merge(base: ComposeNode | undefined, over: ComposeNode, path: string): ComposeNode | undefined {
  if (over.place.tag === "!reset") return undefined;
  const earlier = over.place.tag === "!override" || REPLACED.test(path) ? undefined : base;
  if (over.content === null) return earlier ?? over;
  if (over.isList) {
    const items = [...(earlier?.isList ? earlier.items : []), ...over.items].filter(
      ({ place }) => place.tag !== "!reset",
    );
    const identity = IDENTITIES[path];
    return over.with(identity ? [...new Map(items.map((each) => [identity(each), each])).values()] : items);
  }
  if (!over.isMap) return over;
  const [driver, before] = [over, earlier].map((each) => each?.get("driver")?.text.value);
  const otherDriver = path === "services.logging" && driver && before && driver !== before;
  const entries = new Map(earlier?.isMap && !otherDriver ? earlier.entries : []);
  for (const [key, each] of over.entries) {
    // Among pairs, a key with no value replaces the earlier value too.
    const merged = merge(PAIRS.test(path) ? undefined : entries.get(key), each, `${path}.${key}`);
    if (merged) entries.set(key, merged);
    else entries.delete(key);
  }
  return (earlier ?? over).with(entries);
}

const valueAt = (node: ComposeNode, key: string): string | undefined => node.get(key)?.text.value;
const whole = (node: ComposeNode): string => node.text.value;
const target = (node: ComposeNode): string | undefined =>
  (node.isMap ? valueAt(node, "target") : (whole(node).split(":")[1] ?? whole(node)))?.replace(/(?<=.)\/+$/, "");
const mounted =
  (folder: string) =>
  (node: ComposeNode): string =>
    valueAt(node, "target") ?? `${folder}/${node.isMap ? valueAt(node, "source") : whole(node)}`;

/** In these lists, an item takes the place of an earlier one with the same identity. */
const IDENTITIES: Readonly<Record<string, (item: ComposeNode) => unknown>> = {
  "services.volumes": target,
  "services.devices": target,
  "services.secrets": mounted("/run/secrets"),
  "services.configs": mounted(""),
  "services.env_file": (node) => `${node.place.origin.folder}/${node.isMap ? valueAt(node, "path") : whole(node)}`,
  "services.ports": portIdentity,
  "networks.ipam.config": (node) => valueAt(node, "subnet") ?? node,
};

function portIdentity(node: ComposeNode): string {
  const [ports = "", protocol] = node.isMap ? ["", valueAt(node, "protocol")] : whole(node).split("/");
  const fields = ports.split(":");
  const [inner, outer, address] = node.isMap
    ? ["target", "published", "host_ip"].map((key) => valueAt(node, key))
    : [fields.pop(), fields.pop(), fields.join(":")];
  return [address || "0.0.0.0", outer, inner, protocol ?? "tcp"].join();
}
