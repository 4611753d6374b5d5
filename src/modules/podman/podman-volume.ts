import { Problem } from "../../common/diagnostic.js";
import { isMap, UNKNOWN, type ValueMap } from "../../common/value.js";
import { unitKey } from "../../formats/quadlet/names.js";
import type { LiveVolume } from "../../formats/quadlet/objects.js";
import { emit, type Script, sh } from "../../formats/shell.js";
import { inManager } from "../../host/manager.js";
import { predict } from "../../host/probe.js";
import { containersIn } from "../../host/probes/containers.js";
import { volumeNamed } from "../../host/probes/podman.js";
import type { Effects, HostContext, Module } from "../module.js";
import { BeyondUs } from "../support/beyond-us.js";
import { type ObjectArgs, objectModule } from "./support/object-module.js";
import { inPodman, reachableHome } from "./support/podman-user.js";
import { after, debugging, items, pairs, type QuadletTable, text } from "./support/quadlet-text.js";

const table: QuadletTable = {
  type: "volume",
  keys: { name: "VolumeName", driver: "Driver", label: "Label", debug: "GlobalArgs" },
  options: ["options"],
  spellings: { label: pairs, debug: debugging, options: after("--opt ") },
};

/** Labels and options are `KEY=value`. */
interface Settings {
  readonly driver?: string;
  readonly labels: readonly string[];
  readonly options: readonly string[];
}

/** Podman adds options in capitals, for what it has read out of `o`. */
function settingsOf({ Driver, Labels, Options }: LiveVolume): Settings {
  return {
    driver: Driver,
    labels: items({ ...Labels }),
    options: items({ ...Options }).filter((each) => !/^[A-Z]+=/.test(each)),
  };
}

function create(name: string, { driver, labels, options }: Settings): Script {
  const words = [
    driver && `--driver=${driver}`,
    labels.map((each) => `--label=${each}`),
    options.map((each) => `--opt=${each}`),
  ];
  return sh`podman volume create ${words} -- ${name} > /dev/null`;
}

export const podmanVolume: Module<ObjectArgs> = objectModule({
  table,
  *plan(args, host) {
    const { name, driver, label = [], options = [] } = args;
    const home = reachableHome(host);
    if (home === undefined) return { result: { changed: UNKNOWN, volume: UNKNOWN } };
    const query = volumeNamed(unitKey(home, name));
    const live = host.see(query);
    const describe = (found: unknown, actions: string[]): ValueMap => ({ volume: isMap(found) ? found : {}, actions });
    if (args.state === "absent") {
      if (live) yield* remove(name, live, home, host);
      return { result: describe(null, live ? [`deleted ${name}`] : []) };
    }
    const wanted = {
      driver: driver === undefined ? undefined : text(driver),
      labels: items(label),
      options: items(options),
    };
    if (live && host.predicted(query)) return { result: { volume: UNKNOWN, actions: [] } };
    if (live) {
      const has = settingsOf(live);
      const lacking = [
        ...(wanted.driver !== undefined && wanted.driver !== has.driver ? [`the driver ${wanted.driver}`] : []),
        ...wanted.labels.filter((each) => !has.labels.includes(each)).map((each) => `the label ${each}`),
        ...wanted.options
          .filter((each) => !has.options.includes(each))
          .map((each) => `the option ${each.split("=")[0]} as given`),
      ];
      if (lacking.length === 0) return { result: describe(live, []) };
      throw new Problem(
        "volume-differs",
        `the volume ${name} lacks ${lacking.join(", ")}, and making it anew would destroy its data`,
        {
          hint: `put the task back as it was; or give the volume a new name; or save the data and run: podman volume rm ${name}`,
        },
      );
    }
    const restore = sh`podman volume exists -- ${name} || exit 0
      held=$(${unshared(home)} ls -A -- "$(podman volume inspect --format '{{.Mountpoint}}' -- ${name})")
      [ -z "$held" ] && podman volume rm -- ${name} > /dev/null 2>&1 || printf '%s\n' ${`stays create volume ${name} (it is in use, or holds data)`}`;
    const predicts = [predict(query, { Name: name, Driver: wanted.driver ?? "local", Mountpoint: "" })];
    yield* inPodman(
      home,
      { action: "create", kind: "volume", id: name, run: create(name, wanted), undo: { restore }, predicts },
      host,
    );
    const actions = [`created ${name}`];
    return { result: { volume: UNKNOWN, actions }, afterwards: (fresh) => describe(fresh.see(query), actions) };
  },
});

function unshared(home: string): Script {
  return home === "" ? sh`` : sh`podman unshare`;
}

/** In a run that can be undone, the volume's data is only moved aside, and goes when the run is over. */
function* remove(
  name: string,
  live: LiveVolume & { Mountpoint: string },
  home: string,
  host: HostContext,
): Effects<void> {
  const query = volumeNamed(unitKey(home, name));
  if (host.predicted(query)) host.later();
  const user = host.see(containersIn(home)).find(({ mounts }) => mounts.some(({ volume }) => volume === name));
  if (user) {
    const [message, hint] = [`the container ${user.name} uses the volume ${name}`, "remove that container first"];
    if (!host.uncertain) throw new BeyondUs("volume-in-use", message, { hint });
    host.missing(message, hint);
  }
  const [data, as] = [live.Mountpoint, unshared(home)];
  // The folder of a volume with a device, or with another driver, is only a mount point.
  const holdsData = live.Driver === "local" && live.Options?.device === undefined && data.endsWith(`/${name}/_data`);
  const aside = `${data.slice(0, -`/${name}/_data`.length)}/.tsdeploy-removed-${name}`;
  const run = sh`podman volume rm -- ${name} > /dev/null`;
  const restore = sh`podman volume exists -- ${name} || ${create(name, settingsOf(live))}`;
  const keepsData = {
    keep: sh`[ ! -e ${aside} ] || { echo ${`${aside} has the data of an earlier removal; move it away`} >&2; exit 1; }
      ${emit(inManager(home, sh`${as} rm -rf --one-file-system -- ${aside}`).text)} > "$kept.end"`,
    instead: () => inManager(home, sh`${as} mv -T -- ${data} ${aside}; ${as} mkdir -- ${data}; ${run}`),
    restore: sh`${restore}; [ ! -e ${aside} ] || ${as} mv -T -- ${aside} ${data}`,
  };
  const undo = holdsData ? keepsData : { restore };
  const reason = holdsData ? "with its data" : undefined;
  yield* inPodman(
    home,
    { action: "delete", kind: "volume", id: name, reason, run, undo, predicts: [predict(query, null)] },
    host,
  );
}
