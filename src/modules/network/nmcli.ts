import { Problem } from "../../common/diagnostic.js";
import type { Script } from "../../formats/shell.js";
import { sh } from "../../formats/shell.js";
import type { Prediction } from "../../host/probe.js";
import { defineProbe, predict } from "../../host/probe.js";
import { complaint } from "../checks/check.js";
import type { Module } from "../module.js";
import { commaList } from "../support/arguments.js";
import { differences } from "../support/differences.js";

type Setting = string | number | boolean | readonly string[] | undefined;

interface Args {
  readonly conn_name: string;
  readonly state: "present" | "absent" | "up" | "down";
  readonly type?: string;
  readonly ifname?: string;
  readonly macvlan?: Readonly<Record<string, Setting>>;
  readonly [argument: string]: Setting | Args["macvlan"];
}

/** Each argument's property. */
const PROPERTIES: Readonly<Record<string, string>> = {
  ifname: "connection.interface-name",
  autoconnect: "connection.autoconnect",
  zone: "connection.zone",
  mtu: "802-3-ethernet.mtu",
  dns4_search: "ipv4.dns-search",
  dns4_ignore_auto: "ipv4.ignore-auto-dns",
  never_default4: "ipv4.never-default",
  vlanid: "vlan.id",
  vlandev: "vlan.parent",
  stp: "bridge.stp",
  ...Object.fromEntries(
    ["4", "6"].flatMap((version) =>
      Object.entries({ ip: "addresses", gw: "gateway", dns: "dns", routes: "routes", method: "method" }).map(
        ([key, name]) => [key + version, `ipv${version}.${name}`],
      ),
    ),
  ),
};

type Profile = Readonly<Record<string, string>>;

/** A connection's properties, or why NetworkManager cannot be asked. */
const profileNamed = defineProbe<Profile | string | null>({
  name: "network connections",
  batch: 1,
  script: (names) => sh`nmcli --terse --escape no connection show id ${names}`,
  parse(reply) {
    if (reply.status !== 0) return [reply.status === 10 ? null : complaint(reply)];
    return [
      Object.fromEntries(
        [...reply.stdout.toString().matchAll(/^([^:\n]+):(.*)$/gm)].map(([, key, value = ""]) => [
          key,
          value.replace(/, /g, ","),
        ]),
      ),
    ];
  },
});

/** As `nmcli` prints them. */
function wantedProfile(args: Args): Profile {
  const settings: Record<string, Setting> = { "connection.autoconnect": true };
  for (const [key, property] of Object.entries(PROPERTIES))
    if (args[key] !== undefined) settings[property] = args[key] as Setting;
  for (const [key, value] of Object.entries(args.macvlan ?? {})) settings[`macvlan.${key}`] = value;
  for (const [family, prefix] of [
    ["ipv4", 32],
    ["ipv6", 128],
  ]) {
    const addresses = commaList(settings[`${family}.addresses`] as string[] | undefined);
    if (addresses.length === 0) continue;
    settings[`${family}.addresses`] = addresses.map((each) => (each.includes("/") ? each : `${each}/${prefix}`));
    settings[`${family}.method`] ??= "manual";
  }
  const text = (value: Setting): string =>
    typeof value === "boolean"
      ? value
        ? "yes"
        : "no"
      : typeof value === "object"
        ? commaList(value).join(",")
        : String(value);
  return Object.fromEntries(Object.entries(settings).map(([key, value]) => [key, text(value)]));
}

export const nmcli: Module<Args> = {
  names: ["nmcli"],
  collection: "community.general",
  needs: ({ conn_name }) => (conn_name === undefined ? [] : [profileNamed(conn_name)]),
  *plan(args, host) {
    const { conn_name: name, state, type, ifname = name } = args;
    const found = host.see(profileNamed(name));
    if (typeof found === "string") host.missing(`cannot ask NetworkManager: ${found}`);
    const current = typeof found === "string" ? null : found;
    const about = { kind: "connection", id: name } as const;
    const command = (verb: string): Script => sh`nmcli connection ${verb} id ${name}`;
    const becomes = (profile: Profile | null): Prediction[] => [
      predict(profileNamed(name), profile && { ...current, ...profile }),
    ];

    if (state === "absent") {
      if (current) yield { ...about, action: "delete", run: command("delete"), predicts: becomes(null) };
    } else if (state !== "present") {
      if (!current) host.missing(`there is no connection ${name}`);
      const up = state === "up";
      // Bringing an active connection up again is how its new settings take effect.
      const active = current?.["GENERAL.STATE"]?.startsWith("activat") === true;
      const undo = active === up ? undefined : { restore: sh`${command(up ? "down" : "up")} || [ $? = 10 ]` };
      if (up || active)
        yield {
          ...about,
          action: up ? "start" : "stop",
          run: command(state),
          undo,
          predicts: becomes({ "GENERAL.STATE": up ? "activated" : "" }),
        };
    } else if (!current) {
      if (type === undefined) throw new Problem("arguments", `there is no connection ${name}, so it needs a type`);
      const wanted = { ...wantedProfile(args), "connection.interface-name": ifname };
      const run = sh`nmcli connection add type ${type} con-name ${name} ${Object.entries(wanted)}`;
      const undo = { restore: sh`${command("delete")} || [ $? = 10 ]` };
      yield {
        ...about,
        action: "create",
        diff: { attributes: differences({}, wanted) },
        run,
        undo,
        predicts: becomes(wanted),
      };
    } else {
      const wanted = wantedProfile(args);
      const attributes = differences(current, wanted);
      const modify = (to: Profile): Script =>
        sh`${command("modify")} ${attributes.map(([key]) => [key, to[key] ?? ""])}`;
      if (attributes.length > 0)
        yield {
          ...about,
          action: "update",
          diff: { attributes },
          run: modify(wanted),
          undo: { restore: modify(current) },
          predicts: becomes(wanted),
        };
    }
    return { result: { conn_name: name, state } };
  },
};
