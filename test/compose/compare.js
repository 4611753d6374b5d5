// Compares a rendered role with what `docker compose config --format json` gives for the same project.
import { existsSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";

/** Compose's output has each dollar doubled, so that it can be read again. */
const undoubled = (value) => JSON.parse(JSON.stringify(value).replaceAll("$$", "$"));
const unescaped = (text) =>
  text.replace(/\$\$|%%|%h|\$\{TSDEPLOY_(EMPTY|SEMICOLON)\}|[$%]/g, (all, word) => {
    if (word) return word === "EMPTY" ? "" : ";";
    return all === "%h" ? "~" : all.length === 2 ? all[0] : `<systemd expands ${all}>`;
  });
const pairs = (words) => Object.fromEntries(words.map((word) => /^([^=]*)=?(.*)$/s.exec(word).slice(1)));
const sorted = (list = []) => [...new Set(list.map(String))].sort();
const ordered = (map = {}) => Object.entries(map).sort(([a], [b]) => (a < b ? -1 : 1));
const UNITS = { ms: 0.001, s: 1, m: 60, h: 3600 };
const seconds = (text = "") =>
  [...text.matchAll(/([\d.]+)(ms|s|m|h)/g)].reduce((sum, [, n, unit]) => sum + n * UNITS[unit], 0);
const bytes = (text) =>
  text &&
  Math.round(Number.parseFloat(text) * 1024 ** ("kmg".indexOf(/[kmg]/i.exec(text)?.[0].toLowerCase() ?? "-") + 1));

function portsIn(text) {
  const [, address = "", outer = "", inner, protocol = "tcp"] =
    /^(?:(?:(.+):)?([\d-]*):)?([\d-]+)(?:\/(\w+))?$/.exec(text) ?? [];
  if (!inner || text.startsWith(":")) return [`invalid ${text}`];
  const [first, last = first] = inner.split("-").map(Number);
  return Array.from({ length: last - first + 1 }, (_, step) =>
    [address.replace(/[[\]]/g, ""), outer && Number.parseInt(outer, 10) + step, first + step, protocol].join(" "),
  );
}

/**
 * Gives a row for each field that either side sets: its path, what Compose has, and what the role has. `rendered` is a host's
 * folder from `tsdeploy render`, and `folder` and `home` are the project's and the user's folder as Compose saw them.
 */
export function compare({ resolved, rendered, role, folder, home, profiles = [], UnitFile }) {
  const project = undoubled(resolved);
  const rows = [];
  const row = (path, theirs, ours) => {
    const [a, b] = [theirs, ours].map((each) => JSON.stringify(each ?? null).replace(/^(\[\]|""|false|0)$/, "null"));
    if (a !== "null" || b !== "null") rows.push({ path, compose: a, role: b });
  };
  const unitName = (name) => `${role}-${name}`.replace(/[^\w.-]/g, "-");
  const read = (file, section) => {
    const path = join(rendered, "etc/containers/systemd", file);
    const unit = UnitFile.parse(existsSync(path) ? readFileSync(path, "utf8") : "", true);
    const all = (key, within = section) => unit.all(within, key).map(unescaped);
    return {
      all,
      last: (key, within) => all(key, within).at(-1),
      words: (key) => unit.words(section, key).map(unescaped),
    };
  };
  const onHost = (path) => {
    if (`${path}/`.startsWith(`${home}/`)) return `~${path.slice(home.length)}`;
    const inside = posix.relative(folder, path);
    if (!path.startsWith(`/${folder.split("/").slice(1, 3).join("/")}/`)) return posix.join(path, ".");
    return posix.join(`/opt/${role}`, inside.replace(/(?<=^|\/)\.\.(?=\/|$)/g, "parent"));
  };
  const nameOf = (kind, key, type) =>
    project[kind]?.[key]?.external ? project[kind][key].name : `${unitName(key)}${type}`;

  for (const [name, service] of Object.entries(project.services)) {
    const { all, last, words } = read(`${unitName(name)}.container`, "Container");
    const field = (key, theirs, ours) => row(`services.${name}.${key}`, theirs, ours);
    const option = (flag) =>
      words("PodmanArgs")
        .filter((word) => word.split("=")[0] === `--${flag}`)
        .map((word) => word.slice(flag.length + 3) || true);

    if (last("Image")?.endsWith(".build")) {
      const build = read(last("Image"), "Build");
      field(
        "image",
        service.image ?? `${unitName(name).toLowerCase()}:latest`,
        build.last("ImageTag").replace(service.image?.startsWith("localhost/") ? "" : "localhost/", ""),
      );
      if (service.build && last("Image") === `${unitName(name)}.build`) {
        const args = build.words("PodmanArgs").flatMap((word) => /^--build-arg=(.*)/s.exec(word)?.[1] ?? []);
        field(
          "build.args",
          ordered(service.build.args).filter(([, value]) => value !== null),
          ordered(pairs(args)),
        );
        field("build.target", service.build.target, build.last("Target"));
      }
    } else {
      const [first, ...rest] = (service.image ?? "").split("/");
      const hub = rest.length === 0 ? "docker.io/library/" : /[.:]|^localhost$/.test(first) ? "" : "docker.io/";
      field("image", hub + service.image, last("Image"));
    }
    field("container_name", service.container_name || unitName(name), last("ContainerName"));
    field("command", service.command, words("Exec"));
    field("entrypoint", service.entrypoint, last("Entrypoint") && JSON.parse(last("Entrypoint")));

    const envFile = last("EnvironmentFile") ? readFileSync(join(rendered, last("EnvironmentFile")), "utf8") : "";
    const environment = pairs([...envFile.split("\n").filter(Boolean), ...words("Environment")]);
    for (const key of sorted([...Object.keys(service.environment ?? {}), ...Object.keys(environment)])) {
      const [theirs, ours] = [service.environment?.[key], environment[key]].map((value) =>
        value?.replaceAll(folder, `/opt/${role}`).concat("."),
      );
      field(`environment.${key}`, theirs, ours);
    }
    for (const [key, setting] of Object.entries({ labels: "Label", sysctls: "Sysctl", annotations: "Annotation" }))
      field(key, ordered(service[key]), ordered(pairs(words(setting))));

    const ports = (service.ports ?? []).map(({ host_ip = "", published = "", target, protocol }) =>
      [host_ip, Number.parseInt(published, 10) || "", target, protocol].join(" "),
    );
    field("ports", sorted(ports), sorted(all("PublishPort").flatMap(portsIn)));

    const tidy = (path) => posix.join(path, ".").replace(/(?<=.)\/$/, "");
    const mounts = (service.volumes ?? [])
      .filter(({ type }) => type !== "tmpfs")
      .map(({ type, source, target, read_only, bind }) => {
        const from =
          type === "bind"
            ? onHost(source)
            : nameOf("volumes", source ?? name + tidy(`/${target}`).replaceAll("/", "-"), ".volume");
        return [tidy(from), tidy(target), read_only === true, bind?.selinux].join(" ");
      });
    const configs = (service.configs ?? []).map(({ source, target = `/${source}` }) => {
      const { file } = project.configs[source];
      return [file ? onHost(file) : `/opt/${role}/configs/${unitName(source)}`, target, true, ""].join(" ");
    });
    const long = words("Mount")
      .map((mount) => pairs(mount.split(",")))
      .map((each) => [each.source, each.target, Object.keys(each).join()]);
    const mounted = [...all("Volume").map((each) => each.split(":")), ...long].map(([source, target, options = ""]) =>
      [
        tidy(source),
        tidy(target),
        options.split(",").includes("ro"),
        options.split(",").find((each) => /^z$/i.test(each)),
      ].join(" "),
    );
    field("volumes", sorted([...mounts, ...configs]), sorted(mounted));
    const temporary = [
      ...(service.tmpfs ?? []),
      ...(service.volumes ?? []).filter(({ type }) => type === "tmpfs").map(({ target }) => target),
    ];
    field("tmpfs", ...[temporary, all("Tmpfs")].map((list) => sorted(list.map((each) => each.split(":")[0]))));
    field(
      "secrets",
      sorted(service.secrets?.map(({ source, target = source }) => posix.resolve("/run/secrets", target))),
      sorted(all("Secret").map((each) => posix.resolve("/run/secrets", pairs(each.split(",")).target))),
    );

    const health = service.healthcheck ?? {};
    const command = last("HealthCmd");
    const ours = command?.startsWith("[") ? JSON.parse(command) : command?.replace("none", "NONE").split(" ");
    field(
      "healthcheck.test",
      health.disable ? ["NONE"] : health.test,
      ours && (/^(CMD|CMD-SHELL|NONE)$/.test(ours[0]) ? ours : ["CMD", ...ours]),
    );
    if (ours && ours[0] !== "NONE") {
      for (const [key, setting] of Object.entries({
        interval: "HealthInterval",
        timeout: "HealthTimeout",
        start_period: "HealthStartPeriod",
      }))
        field(`healthcheck.${key}`, seconds(health[key]), seconds(last(setting)));
      field("healthcheck.retries", health.retries, Number(last("HealthRetries") ?? 0));
    }
    field("stop_grace_period", Math.ceil(seconds(service.stop_grace_period)), Number(last("StopTimeout") ?? 0));

    const awaited = Object.values(project.services).map((other) => other.depends_on?.[name]?.condition);
    const isJob = awaited.includes("service_completed_successfully");
    const policy = (
      service.deploy?.restart_policy ? (service.deploy.restart_policy.condition ?? "any") : service.restart || "no"
    ).split(":")[0];
    const restart = { "unless-stopped": "always", any: "always", none: "no" }[policy] ?? policy;
    field(
      "restart",
      ...[isJob ? restart.replace("always", "on-failure") : restart, last("Restart", "Service") ?? "no"].map(
        (each) => each !== "no" && each,
      ),
    );
    field(
      "awaited",
      isJob ? "oneshot" : awaited.includes("service_healthy") && "healthy",
      last("Type", "Service") ?? last("Notify"),
    );
    const joined = all("Network")
      .filter((each) => each.endsWith(".container"))
      .map((each) => each.replace(/container$/, "service"));
    field(
      "depends_on",
      sorted(Object.keys(service.depends_on ?? {}).map((other) => `${unitName(other)}.service`)),
      sorted([...all("After", "Unit"), ...joined]),
    );
    const started =
      (service.profiles?.some((each) => profiles.includes(each)) ?? true) &&
      (service.scale ?? service.deploy?.replicas) !== 0;
    field("starts", started, last("WantedBy", "Install") === "default.target");

    const links = Object.values(project.services)
      .flatMap((other) => other.links ?? [])
      .map((each) => each.split(":"))
      .filter(([to, alias]) => to === name && alias)
      .map(([, alias]) => alias);
    const networks = service.network_mode
      ? [
          service.network_mode
            .replace(/^service:(.*)/, (_, other) => `${unitName(other)}.container`)
            .replace(/^default$/, "bridge"),
        ]
      : Object.entries(service.networks ?? {}).map(([key, each]) =>
          [
            nameOf("networks", key, ".network"),
            ...sorted([
              name,
              ...links,
              ...(each?.aliases ?? []),
              ...[each?.ipv4_address, each?.ipv6_address].filter(Boolean),
            ]),
          ].join(" "),
        );
    const attached = all("Network").map((each) => {
      const [, network, options] = /^([^:]*):?(.*)/.exec(each);
      const values = options.split(",").flatMap((option) => /^(?:alias|ip6?)=(.*)/.exec(option)?.[1] ?? []);
      return service.network_mode ? each : [network, ...sorted([...all("NetworkAlias"), ...values])].join(" ");
    });
    field("networks", sorted(networks), sorted(attached));

    const singles = {
      user: "User",
      working_dir: "WorkingDir",
      hostname: "HostName",
      stop_signal: "StopSignal",
      userns_mode: "UserNS",
    };
    for (const [key, setting] of Object.entries(singles)) field(key, service[key], last(setting));
    const lists = {
      cap_add: "AddCapability",
      cap_drop: "DropCapability",
      group_add: "GroupAdd",
      dns: "DNS",
      dns_search: "DNSSearch",
      dns_opt: "DNSOption",
      expose: "ExposeHostPort",
    };
    for (const [key, setting] of Object.entries(lists))
      field(key, sorted(service[key]?.filter(Boolean)), sorted(all(setting)));
    for (const [key, setting] of Object.entries({ read_only: "ReadOnly", init: "RunInit" }))
      field(key, service[key], last(setting) === "true");
    for (const [key, flag] of Object.entries({
      privileged: "privileged",
      tty: "tty",
      stdin_open: "interactive",
      platform: "platform",
      cgroup: "cgroupns",
    }))
      field(key, service[key], option(flag)[0]);
    const limits = service.deploy?.resources?.limits ?? {};
    field("mem_limit", Number(service.mem_limit ?? limits.memory ?? 0), bytes(option("memory")[0]));
    field("cpus", Number(service.cpus ?? limits.cpus ?? 0), Number(option("cpus")[0] ?? 0));
    field("pids_limit", service.pids_limit ?? limits.pids, Number(last("PidsLimit") ?? 0));
    field("shm_size", Number(service.shm_size ?? 0), bytes(last("ShmSize")));
    field("extra_hosts", sorted(service.extra_hosts?.map((each) => each.replace("=", ":"))), sorted(all("AddHost")));
    field(
      "devices",
      sorted(service.devices?.map(({ source }) => source)),
      sorted(
        all("AddDevice")
          .filter((each) => !each.includes("gpu="))
          .map((each) => each.split(":")[0]),
      ),
    );
    const ulimits = ordered(service.ulimits).map(
      ([key, each]) => `${key}=${typeof each === "number" ? each : `${each.soft ?? 0}:${each.hard ?? 0}`}`,
    );
    field("ulimits", ulimits, sorted(all("Ulimit")));
  }

  for (const [key, network] of Object.entries(project.networks ?? {}).filter(([, each]) => !each.external)) {
    const { all, last } = read(`${unitName(key)}.network`, "Network");
    row(
      `networks.${key}.subnets`,
      network.ipam?.config?.map(({ subnet }) => subnet),
      all("Subnet"),
    );
    row(`networks.${key}.internal`, network.internal, last("Internal") === "true");
    row(
      `networks.${key}.name`,
      network.name === `${project.name}_${key}` ? unitName(key) : network.name,
      last("NetworkName"),
    );
  }
  for (const [key, volume] of Object.entries(project.volumes ?? {}).filter(([, each]) => !each.external)) {
    const { last } = read(`${unitName(key)}.volume`, "Volume");
    const { device, o = "" } = volume.driver_opts ?? {};
    row(
      `volumes.${key}.device`,
      device && o.includes("bind") ? onHost(posix.resolve(folder, device)) : device,
      last("Device"),
    );
    row(
      `volumes.${key}.name`,
      volume.name === `${project.name}_${key}` ? unitName(key) : volume.name,
      last("VolumeName"),
    );
  }
  return rows;
}
