import type { Script } from "../../formats/shell.js";
import { sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { pathAt } from "../../host/probes/paths.js";
import type { Module } from "../module.js";
import { entryAt } from "../support/attributes.js";
import { differences } from "../support/differences.js";
import { undoReplace } from "../support/replace.js";

interface Args {
  readonly name: string;
}

const LOCALTIME = "/etc/localtime";

function zoneFile(name: string): string {
  return `/usr/share/zoneinfo/${name}`;
}

export const timezone: Module<Args> = {
  names: ["timezone"],
  collection: "community.general",
  needs: ({ name = "UTC" }) => [pathAt(LOCALTIME), pathAt(zoneFile(name))],
  firstBoot({ name }, image) {
    image.addLink(LOCALTIME, `..${zoneFile(name)}`);
    return undefined;
  },
  *plan({ name }, host) {
    const entry = entryAt(LOCALTIME, host);
    const current = entry ? entry.link?.target.replace(/.*\/zoneinfo\//, "") : "UTC";
    if (current === name) return {};
    const zone = entryAt(zoneFile(name), host);
    if (!zone || zone.type === "directory")
      host.missing(`the host has no time zone ${name}`, "timedatectl list-timezones names them; they come with tzdata");
    const set = (to: string): Script => sh`timedatectl set-timezone -- ${to}`;
    const link = { target: zoneFile(name), resolved: zoneFile(name) };
    yield {
      action: "update",
      kind: "time zone",
      id: name,
      diff: { attributes: differences({ zone: current }, { zone: name }) },
      run: set(name),
      undo: current === undefined ? undoReplace(LOCALTIME, true) : { restore: set(current) },
      predicts: [predict(pathAt(LOCALTIME), zone && { ...zone, type: "link", link })],
    };
    return {};
  },
};
