import { posix } from "node:path";
import { append } from "./draft.js";
import { IN_PATH } from "./host-paths.js";
import type { ComposeNode } from "./node.js";
import { fromEnvironment, secret, volume } from "./resources.js";
import { inert } from "./templates.js";
import { Text, UNSET } from "./text.js";
import type { Translator, Unit } from "./unit.js";

interface Mount {
  readonly type: string;
  readonly source?: Text;
  readonly target: Text;
  readonly options: readonly string[];
  /** Docker would make the source if it were missing. */
  readonly create: boolean;
}

/** Compose passes over any other option. */
const OPTIONS = /^(ro|rw|z|Z|U|nocopy|r?(private|shared|slave))$/;

function shortMount(node: ComposeNode): Mount {
  const fields = node.text.split(":");
  const [source, target, options] = fields.length === 1 ? [undefined, ...fields] : fields;
  if (!target || fields.length > 3 || fields.some(({ value }) => value === ""))
    throw node.problem(
      "this is no mount",
      "write it as [SOURCE:]TARGET[:OPTIONS], and check that its variables are set",
    );
  const type = new RegExp(`^[./~${UNSET}]`).test(source?.value ?? "") ? "bind" : "volume";
  return { type, source, target, options: options?.pin().split(",") ?? [], create: true };
}

function longMount(node: ComposeNode, { draft, where }: Unit): Mount {
  const [target, bind] = [node.get("target")?.text, node.get("bind")];
  if (!target) throw node.problem("this mount has no target");
  const options = [
    node.get("read_only")?.flag() && "ro",
    node.get("volume")?.get("nocopy")?.flag() && "nocopy",
    bind?.get("selinux")?.pin(),
    bind?.get("propagation")?.pin(),
  ].filter((each) => typeof each === "string");
  const known = ["type", "source", "target", "read_only", "consistency", "bind", "volume", "tmpfs"];
  draft.leaveOutOthers(node, known, `${where}.volumes`);
  draft.leaveOutOthers(bind, ["selinux", "propagation", "create_host_path"], `${where}.volumes.bind`);
  draft.leaveOutOthers(node.get("volume"), ["nocopy", "subpath"], `${where}.volumes.volume`);
  const source = node.get("source")?.text;
  const create = bind?.get("create_host_path")?.flag() ?? bind !== undefined;
  return {
    type: node.get("type")?.pin() ?? "volume",
    source: source?.value ? source : undefined,
    target,
    options,
    create,
  };
}

/** Compose's model has a mode as a number. Text with a leading zero is octal. */
function octal(node: ComposeNode): string {
  const mode = node.pin();
  return /^0/.test(mode) ? mode.replace("0o", "0") : `0${node.number().toString(8)}`;
}

function sourceOf(mount: Mount, at: ComposeNode, unit: Unit): string {
  const { draft, paths, name, service, Service } = unit;
  const { type, source, target, options, create } = mount;
  if (type === "bind") {
    if (!source) throw at.problem("this bind mount has no source");
    const path = paths.add(source, at, { writable: !options.includes("ro"), create, user: service.get("user") });
    if (path.volatile) append(Service, "ExecStartPre", `-mkdir -p "${path.plain}"`);
    return path.plain;
  }
  if (source) return volume(source.pin(), draft.entry("volumes", source.pin(), at), draft, paths);
  // Compose keeps an anonymous volume when it replaces a container, and a Quadlet deletes it at each stop.
  return volume(
    `${name}${posix.join("/", target.pin()).replace(/\/$/, "").replaceAll("/", "-")}`,
    at.with(null),
    draft,
    paths,
  );
}

export const volumes: Translator = (node, unit) => {
  const { draft, Container, where } = unit;
  for (const each of node.items) {
    const mount = each.isMap ? longMount(each, unit) : shortMount(each);
    const target = draft.templates.plain(mount.target, IN_PATH);
    const options = mount.options.filter((option) => OPTIONS.test(option));
    const subpath = draft.plain(each.get("volume")?.get("subpath"));
    if (mount.type === "tmpfs") {
      const [size, mode] = [draft.plain(each.get("tmpfs")?.get("size")), each.get("tmpfs")?.get("mode")];
      const settings = [...options, size && `size=${size}`, mode && `mode=${octal(mode)}`].filter(Boolean).join();
      append(Container, "Tmpfs", [target, settings].filter(Boolean).join(":"));
    } else if (mount.type !== "bind" && mount.type !== "volume") {
      draft.leaveOut(each, `a mount of the type ${mount.type} in ${where}`, "the container starts without it");
    } else if (subpath !== undefined || `${mount.source?.value}${mount.target.value}`.includes(":")) {
      const fields = [`type=${mount.type}`, `source=${sourceOf(mount, each, unit)}`, `target=${target}`];
      const rest = [subpath && `subpath=${subpath}`, ...options.filter((option) => option !== "nocopy")];
      append(Container, "Mount", `"${[...fields, ...rest].filter(Boolean).join()}"`);
    } else {
      append(Container, "Volume", [sourceOf(mount, each, unit), target, options.join()].filter(Boolean).join(":"));
    }
  }
};

export const tmpfs: Translator = (node, { draft, Container }) => {
  for (const each of node.items) {
    const [path = each.text, options] = each.text.split(":", 2);
    const all = options?.split(",") ?? [];
    // Podman has no uid= or gid= here. With U, the folder belongs to the container's user.
    const kept = all.filter(({ value }) => !/^[ug]id=/.test(value)).map((option) => draft.templates.plain(option));
    const owned = kept.length < all.length;
    if (owned) draft.leaveOut(each, "the owner of this tmpfs", "it belongs to the user that the container starts as");
    const settings = [...kept, ...(owned ? ["U"] : [])].join();
    append(Container, "Tmpfs", [draft.templates.plain(path, IN_PATH), settings].filter(Boolean).join(":"));
  }
};

export const secrets: Translator = (node, { draft, Container }) => {
  for (const each of node.items) {
    const source = each.get("source") ?? each;
    const mode = each.get("mode");
    const fields = [
      secret(source.pin(), each, draft),
      `target=${draft.plain(each.get("target") ?? source)}`,
      ...["uid", "gid"].flatMap((key) => draft.plainList(each.get(key)).map((value) => `${key}=${value}`)),
      ...(mode ? [`mode=${octal(mode)}`] : []),
    ];
    append(Container, "Secret", fields.join());
  }
};

/** A config is a file that is mounted read-only. */
export const configs: Translator = (node, { draft, paths, Container, where }) => {
  for (const each of node.items) {
    const name = (each.get("source") ?? each).pin();
    const config = draft.entry("configs", name, each);
    const [file, content, environment] = ["file", "content", "environment"].map((key) => config.get(key));
    const text = content?.text ?? (environment && fromEnvironment(environment, false));
    if (!file && !text) {
      draft.leaveOut(each, `the external config ${name}`, "the container starts without the file");
      continue;
    }
    const source = file
      ? paths.add(file.text, file, { isFile: true }).plain
      : `${draft.home}/configs/${draft.unit(name)}`;
    if (text && !file && !draft.made.has(config)) {
      // The container's user must be able to read the file, so it is the folder that keeps the host's users out.
      const folder = { path: posix.dirname(source), state: "directory", mode: "0700" };
      draft.tasks.push(
        { name: "Create the folder for configs", file: folder },
        {
          name: inert(`Write the config ${name}`),
          copy: { content: `${draft.templates.data(text)}`, dest: source, mode: "0444" },
        },
      );
    }
    draft.made.add(config);
    const target = each.get("target")?.text ?? new Text(name);
    const absolute = target.value.startsWith("/") ? target : Text.join(["/", target]);
    append(Container, "Volume", `${source}:${draft.templates.plain(absolute, IN_PATH)}:ro`);
    draft.leaveOutOthers(each, ["source", "target"], `${where}.configs`);
  }
};
