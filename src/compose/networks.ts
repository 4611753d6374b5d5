import { linkedAs } from "./dependencies.js";
import { append } from "./draft.js";
import type { ComposeNode } from "./node.js";
import { network } from "./resources.js";
import { type Guard, tag } from "./templates.js";
import { Text, UNSET } from "./text.js";
import type { Translator, Unit } from "./unit.js";

const PORT: Guard = {
  pattern: String.raw`^(?!0$)[\da-z.:/\[\]-]+$`,
  expected: "a port or an address, as in 8080 or 127.0.0.1",
};
const ADDRESS: Guard = { pattern: String.raw`^[\da-f.:\[\]]*$`, expected: "an IP address, or nothing" };
const IN_POD = "a pod's containers share one network";

function shortPort(node: ComposeNode): Text {
  if (!node.isMap) return node.text;
  const [address, outer, inner, protocol] = ["host_ip", "published", "target", "protocol"].map(
    (key) => node.get(key)?.text,
  );
  if (!inner) throw node.problem("this port has no target");
  const ports = Text.join(address ? [address, outer ?? "", inner] : outer ? [outer, inner] : [inner], ":");
  return protocol ? Text.join([ports, protocol], "/") : ports;
}

export const ports: Translator = (node, { draft, net, where }) => {
  for (const each of node.items) {
    const text = shortPort(each);
    const range = String.raw`(?:\d+|${UNSET})(?:-(?:\d+|${UNSET}))?`;
    const form = new RegExp(`^(?:(?:(.*):)?(${range})?:)?(${range})(/\\w+|/${UNSET})?$`);
    const [all, address = "", outer = "", inner = "", protocol = ""] = form.exec(text.value) ?? [];
    if (all === undefined && text.uses.length > 0) text.pin();
    if (all === undefined) throw each.problem("this is no port", "write it as [[ADDRESS:]PORT:]PORT[/PROTOCOL]");
    draft.leaveOutOthers(
      each,
      ["host_ip", "published", "target", "protocol", "name", "app_protocol", "mode"],
      `${where}.ports`,
    );

    // Docker takes a few forms that Podman refuses.
    const anyOf = outer.includes("-") && !inner.includes("-");
    if (anyOf) draft.leaveOut(each, "the choice among the host's ports", "the first of them is always taken");
    const host = /:/.test(address) && !address.startsWith("[") ? `[${address}]` : address;
    const port = outer === "0" ? "" : anyOf ? outer.replace(/-.*/, "") : outer;
    const right = `${host && `${host}:`}${port}${host || port ? ":" : ""}${inner}${protocol.toLowerCase()}`;
    if (right === text.value) append(net, "PublishPort", draft.templates.plain(text, PORT));
    else if (`:${right}` === text.value && port !== "" && text.uses[0]?.end === 0) {
      const expression = draft.templates.expression(text, ({ end }) => (end === 0 ? ADDRESS : PORT));
      append(net, "PublishPort", tag(`lstrip ${expression} ":"`));
    } else {
      text.pin();
      append(net, "PublishPort", draft.templates.plain(new Text(right)));
    }
  }
};

export const extraHosts: Translator = (node, { draft, net }) => {
  for (const each of node.items) {
    const [name, address] = each.text.split(each.text.value.includes("=") ? "=" : ":", 2);
    if (!name || !address) throw each.problem("this host has no address", "write it as NAME=ADDRESS");
    const bare = address.value.startsWith("[") ? address.slice(1, address.value.length - 1) : address;
    append(net, "AddHost", draft.templates.plain(Text.join([name, bare], ":")));
  }
};

export const networkMode: Translator = (node, { draft, Container, where }) => {
  const [mode = "", other = ""] = node.pin().split(":");
  if (mode === "service") draft.entry("services", other, node);
  if (mode === "") return;
  if (draft.pod) {
    if (mode !== "service") draft.leaveOut(node, `${where}.network_mode`, IN_POD);
  } else if (mode === "service") append(Container, "Network", `${draft.unit(other)}.container`);
  else append(Container, "Network", ...(mode === "default" ? ["bridge"] : draft.plainList(node)));
};

const ATTACHMENT = { ipv4_address: "ip", ipv6_address: "ip6", mac_address: "mac", interface_name: "interface_name" };

/** Puts a container on its networks, under the names by which Compose's other services reach it. */
export function joinNetworks({ service, draft, Container, name, where, net }: Unit): void {
  const given = service.get("networks");
  const joined = given?.entries.size ? given.entries : new Map([["default", service.with(null)]]);
  const names = [name, ...linkedAs(name, draft)].map((each) => draft.templates.plain(new Text(each)));
  const aliasesOn = (settings: ComposeNode): string[] => draft.plainList(settings.get("aliases"));
  if (draft.pod) {
    const own = draft.plainList(service.get("container_name"));
    const all = [...names, ...own, ...[...joined.values()].flatMap(aliasesOn)];
    append(net, "AddHost", ...all.map((alias) => `${alias}:127.0.0.1`));
    if (given) draft.leaveOut(given, `${where}.networks`, IN_POD);
  } else if (!service.get("network_mode")?.pin()) {
    append(Container, "NetworkAlias", ...names);
    for (const [key, each] of joined) {
      const options = [
        ...Object.entries(ATTACHMENT).flatMap(([from, to]) =>
          draft.plainList(each.get(from)).map((value) => `${to}=${value}`),
        ),
        ...aliasesOn(each).map((alias) => `alias=${alias}`),
      ];
      draft.leaveOutOthers(each, ["aliases", ...Object.keys(ATTACHMENT)], `${where}.networks.${key}`);
      append(Container, "Network", [network(key, each, draft), options.join()].filter(Boolean).join(":"));
    }
  }
}
