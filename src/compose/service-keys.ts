import { resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { isMap, toBoolean } from "../common/value.js";
import { CONTAINER_KEYS as KEYS } from "../formats/quadlet/container-keys.js";
import { splitWords } from "../formats/shell.js";
import { kindOf, readText } from "../project/text-file.js";
import type { YamlNode } from "../project/yaml.js";
import { append, type Draft, type Section, scalar } from "./draft.js";
import { localPath, secret, volume } from "./resources.js";
import { parseDotenv, SECRET_NAME } from "./variables.js";

/** One Compose service on its way to a `.container`. */
export interface Unit {
  readonly name: string;
  readonly draft: Draft;
  readonly Unit: Section;
  readonly Container: Section;
  readonly Service: Section;
  /** Where what belongs to the network goes: the pod if there is one, or else the container. */
  readonly net: Section;
  readonly environment: Map<string, string>;
}

type Translator = (node: YamlNode, unit: Unit) => void;

const single =
  (key: string): Translator =>
  (node, { draft, Container }) => {
    Container[key] = draft.plain(node);
  };
const repeated =
  (key: string, inNet = false): Translator =>
  (node, { draft, Container, net }) =>
    append(inNet ? net : Container, key, ...node.items().map((each) => draft.plain(each)));
const option =
  (name: string): Translator =>
  (node, { draft, Container }) =>
    append(Container, "PodmanArgs", `--${name}=${draft.plain(node)}`);

/** A list, or a line that is split as a shell would. */
function words(
  node: YamlNode,
  { draft }: Pick<Unit, "draft">,
  convert = (text: string): string => draft.variables.convert(text, node.span),
): string[] {
  if (Array.isArray(node.value)) return node.items().map((each) => convert(scalar(each)));
  // A variable's default may hold spaces, which must not split it.
  const held: string[] = [];
  const line = scalar(node).replace(/\$\$|\$\{[^}]*\}/g, (part) => `\uE000${held.push(part) - 1}\uE000`);
  return splitWords(line).map((word) =>
    convert(word.replace(/\uE000(\d+)\uE000/g, (_, index: string) => held[Number(index)] ?? "")),
  );
}

/** The short form's fields. A colon inside `${...}` separates nothing. */
function fields(node: YamlNode): string[] {
  return scalar(node).match(/(?:\$\{[^}]*\}|[^:])+/g) ?? [];
}

/** Docker reads a name with no registry as one on its hub. */
function qualified(image: string): string {
  const [first = "", ...rest] = image.split("/");
  if (first.startsWith("{{") || (rest.length > 0 && /[.:]|^localhost$/.test(first))) return image;
  return `docker.io/${rest.length > 0 ? "" : "library/"}${image}`;
}

function seconds(node: YamlNode): string {
  const sizes: Record<string, number> = { h: 3600, m: 60, s: 1, "": 1, ms: 0.001 };
  return String(
    Math.ceil(
      [...scalar(node).matchAll(/([\d.]+)(ms|h|m|s|)/g)].reduce(
        (sum, [, count, unit = ""]) => sum + Number(count) * (sizes[unit] ?? 1),
        0,
      ),
    ),
  );
}

/** What each key of a Compose service becomes. */
export const TRANSLATORS: Record<string, Translator> = {
  image(node, { draft, Container }) {
    Container.Image = qualified(draft.plain(node));
  },
  container_name: single(KEYS.name),
  command(node, unit) {
    unit.Container.Exec = words(node, unit);
  },
  entrypoint(node, unit) {
    unit.Container.Entrypoint = unit.draft.plain(node, JSON.stringify(words(node, unit, String)));
  },
  working_dir: single(KEYS.workdir),
  user: single(KEYS.user),
  read_only: single(KEYS.read_only),
  init: single(KEYS.init),
  shm_size: single(KEYS.shm_size),
  stop_signal: single(KEYS.stop_signal),
  pids_limit: single(KEYS.pids_limit),
  cap_add: repeated(KEYS.cap_add),
  cap_drop: repeated(KEYS.cap_drop),
  devices: repeated(KEYS.device),
  group_add: repeated(KEYS.group_add),
  tmpfs: repeated(KEYS.tmpfs),
  dns: repeated(KEYS.dns, true),
  dns_search: repeated(KEYS.dns_search, true),
  privileged: option("privileged"),
  tty: option("tty"),
  mem_limit: option("memory"),
  cpus: option("cpus"),
  platform: option("platform"),
  expose(node, unit) {
    // In a pod, every port is open to the other containers already.
    if (!unit.draft.pod) repeated(KEYS.expose)(node, unit);
  },
  hostname(node, { draft, Container, name }) {
    if (draft.pod) draft.leaveOut(node, `services.${name}.hostname`, "a pod's containers share one host name");
    else Container.HostName = draft.plain(node);
  },
  stop_grace_period(node, { Container }) {
    Container.StopTimeout = seconds(node);
  },
  labels(node, { draft, Container }) {
    Container.Label = draft.map(node);
  },
  sysctls(node, { draft, Container }) {
    Container.Sysctl = draft.map(node);
  },
  ulimits(node, { draft, Container }) {
    const limit = (each: YamlNode): string =>
      isMap(each.value) ? ["soft", "hard"].map((key) => each.get(key)?.value).join(":") : draft.plain(each);
    append(Container, "Ulimit", ...[...node.entries].map(([key, each]) => `${key}=${limit(each)}`));
  },
  extra_hosts(node, { draft, net }) {
    append(
      net,
      "AddHost",
      ...draft
        .pairs(node)
        .map(([host, address, at]) => draft.plain(at, address === undefined ? host : `${host}:${address}`)),
    );
  },
  security_opt(node, { draft, Container }) {
    for (const each of node.items()) {
      // Under AppArmor, the setting keeps a container from signalling its own processes.
      if (/^no-new-privileges([:=]true)?$/.test(scalar(each)))
        Container.NoNewPrivileges = '{{ne ansible_apparmor.status "enabled"}}';
      else append(Container, "PodmanArgs", `--security-opt=${draft.plain(each).replace(":", "=")}`);
    }
  },
  pull_policy(node, unit) {
    const policy = scalar(node).replace("if_not_present", "missing");
    if (["always", "never", "missing"].includes(policy)) unit.Container.Pull = policy;
    else unit.draft.leaveOut(node, `pull_policy: ${policy}`);
  },
  restart(node, { Service, draft }) {
    const [policy, limit] = scalar(node).split(":");
    Service.Restart = policy === "unless-stopped" ? "always" : policy === "false" ? "no" : draft.plain(node, policy);
    if (limit !== undefined) draft.leaveOut(node, "the limit on restarts", "set StartLimitBurst= under [Unit]");
  },
  env_file(node, { draft, environment }) {
    for (const each of node.items()) {
      const path = resolve(draft.folder, scalar(each.get("path") ?? each));
      if (kindOf(path) !== "file") {
        if (each.get("required")?.value !== false)
          draft.leaveOut(
            each,
            `the env file ${scalar(each.get("path") ?? each)}`,
            "it does not exist; add its variables to the env_file task",
          );
        continue;
      }
      for (const [key, written] of parseDotenv(readText(path).text)) {
        const value = draft.variables.convert(written, each.span);
        // What was kept out of the Compose file is kept out of the tasks.
        const hidden = SECRET_NAME.test(key) && !written.includes("${") && draft.variables.declare(key, value, true);
        environment.set(key, hidden && draft.variables.found.get(hidden)?.value === value ? `{{${hidden}}}` : value);
      }
    }
  },
  environment(node, { draft, environment }) {
    for (const [key, value, at] of draft.pairs(node))
      environment.set(key, draft.variables.convert(value ?? `\${${key}:-}`, at.span));
  },
  ports(node, { draft, net }) {
    for (const each of node.items()) {
      const part = (key: string): string => (each.get(key) ? scalar(each.get(key) as YamlNode) : "");
      const long = (): string =>
        `${part("host_ip") && `${part("host_ip")}:`}${part("published") || part("host_ip") ? `${part("published")}:` : ""}${part("target")}${part("protocol") && `/${part("protocol")}`}`;
      draft.leaveOutOthers(each, ["host_ip", "published", "target", "protocol", "name", "app_protocol"], "ports.");
      append(net, "PublishPort", draft.plain(each, isMap(each.value) ? long() : scalar(each)));
    }
  },
  volumes(node, { draft, Container }) {
    for (const each of node.items()) {
      const part = (key: string): string | undefined => each.get(key) && scalar(each.get(key) as YamlNode);
      const flags = [toBoolean(part("read_only") ?? "") && "ro", each.get("bind")?.get("selinux")?.value]
        .filter(Boolean)
        .join();
      const [source = "", target, options] = isMap(each.value)
        ? [part("source"), part("target"), flags].filter(Boolean)
        : fields(each);
      draft.leaveOutOthers(each, ["type", "source", "target", "read_only", "bind"], "volumes.");
      draft.leaveOutOthers(each.get("bind"), ["selinux"], "volumes.bind.");
      if (target === undefined || part("type") === "tmpfs") {
        append(Container, part("type") === "tmpfs" ? "Tmpfs" : "Volume", draft.plain(each, source));
        continue;
      }
      if (/^\$\{\w+:?-\./.test(source))
        draft.leaveOut(each, `the relative path in ${source}`, "give the variable an absolute path on the host");
      const from = /^[/$]/.test(source)
        ? draft.plain(each, source)
        : source.startsWith("~")
          ? `%h${draft.plain(each, source.slice(1))}`
          : source.startsWith(".")
            ? draft.plain(each, localPath(source, each, draft))
            : volume(source, each, draft);
      const kept = options
        ?.split(",")
        .filter((flag) => !["cached", "delegated", "consistent"].includes(flag))
        .join();
      append(Container, "Volume", [from, draft.plain(each, target), kept].filter(Boolean).join(":"));
    }
  },
  secrets(node, { draft, Container }) {
    for (const each of node.items()) {
      const name = scalar(each.get("source") ?? each);
      const settings = ["uid", "gid", "mode"].flatMap((key) =>
        each.get(key) ? `,${key}=${draft.plain(each.get(key) as YamlNode).replace("0o", "0")}` : [],
      );
      append(
        Container,
        "Secret",
        `${secret(name, each, draft)},target=${each.get("target") ? draft.plain(each.get("target") as YamlNode) : name}${settings.join("")}`,
      );
    }
  },
  network_mode(node, { draft, Container, name }) {
    const [mode = "", other] = scalar(node).split(":");
    if (!draft.pod)
      append(Container, "Network", mode === "service" ? `${draft.unit(other ?? "")}.container` : draft.plain(node));
    else if (mode !== "service")
      draft.leaveOut(node, `services.${name}.network_mode`, "a pod's containers share one network");
  },
  healthcheck(node, unit) {
    const { draft, Container } = unit;
    const test = node.get("test");
    const [kind, ...rest] = Array.isArray(test?.value)
      ? test.items().map(scalar)
      : ["CMD-SHELL", test ? scalar(test) : ""];
    if (node.get("disable")?.value === true || kind === "NONE") Container.HealthCmd = "none";
    // As JSON, a command survives quotes and line breaks. Podman adds the "CMD" itself.
    else if (test) Container.HealthCmd = draft.plain(test, JSON.stringify(kind === "CMD" ? rest : [kind, ...rest]));
    const keys = {
      interval: "HealthInterval",
      timeout: "HealthTimeout",
      retries: "HealthRetries",
      start_period: "HealthStartPeriod",
    };
    for (const [key, setting] of Object.entries(keys))
      if (node.get(key)) single(setting)(node.get(key) as YamlNode, unit);
    draft.leaveOutOthers(node, ["test", "disable", ...Object.keys(keys)], `services.${unit.name}.healthcheck.`);
  },
  depends_on(node, { draft, Unit, name }) {
    const known = draft.compose.get("services")?.entries ?? new Map();
    for (const [other, each] of dependenciesIn(node)) {
      if (!known.has(other))
        throw new Problem("compose", `there is no service "${other}"`, {
          span: each.keySpan,
          hint: suggest(other, known.keys()),
        });
      // Requires= would also restart this one with the other, which Compose does only when asked.
      append(Unit, each.get("restart")?.value === true ? "Requires" : "Wants", `${draft.unit(other)}.service`);
      append(Unit, "After", `${draft.unit(other)}.service`);
      draft.leaveOutOthers(each, ["condition", "restart", "required"], `services.${name}.depends_on.${other}.`);
    }
  },
};

export function dependenciesIn(node: YamlNode | undefined): [string, YamlNode][] {
  return isMap(node?.value) ? [...node.entries] : (node?.items() ?? []).map((each) => [scalar(each), each]);
}
