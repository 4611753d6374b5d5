import type { Value, ValueMap } from "../../common/value.js";
import { UNKNOWN } from "../../common/value.js";
import { lines, sh } from "../../formats/shell.js";
import type { Query } from "../../host/probe.js";
import { defineProbe, properties, succeededOrAbsent } from "../../host/probe.js";
import { pathAt } from "../../host/probes/paths.js";
import type { Module } from "../module.js";
import { entryAt, follow, tidy } from "../support/attributes.js";
import { describeStatus } from "./support/status.js";

interface Args {
  readonly path: string;
  readonly follow?: boolean;
  readonly get_checksum?: boolean;
  readonly checksum_algorithm?: string;
}

const NUMBERS = { atime: "%X", mtime: "%Y", ctime: "%Z", inode: "%i", dev: "%d", nlink: "%h" };
const ACCESS = { readable: "-r", writeable: "-w", executable: "-x" };
const TYPES = { isblk: "block special file", ischr: "character special file", isfifo: "fifo" };

/** What `pathAt` leaves out. The key is a checksum's program or "-", a space, and the path. */
const detailsOf = defineProbe<Record<string, string>>({
  name: "a path's details",
  batch: 1,
  script([key = ""]) {
    const [program = "-", path = ""] = key.split(/ (.*)/s);
    const format = Object.entries({ ...NUMBERS, type: "%F" }).map((pair) => `${pair.join("=")}\n`);
    return lines(
      sh`stat --printf ${format.join("")} -- ${path}`,
      ...Object.entries(ACCESS).map(([name, test]) => sh`[ ! ${test} ${path} ] || echo ${`${name}=yes`}`),
      program !== "-" &&
        sh`[ -L ${path} ] || [ ! -f ${path} ] || [ ! -r ${path} ] || echo "checksum=$(${program} < ${path})"`,
    );
  },
  parse: (reply) => [properties(succeededOrAbsent(reply, "a path's details", /No such file|Not a directory/))],
});

function details(
  path: string,
  { get_checksum = true, checksum_algorithm = "sha1" }: Partial<Args>,
  user: string,
): Query<Record<string, string>> {
  return detailsOf(`${get_checksum ? `${checksum_algorithm}sum` : "-"} ${path}`, user);
}

export const stat: Module<Args> = {
  names: ["stat"],
  collection: "ansible.builtin",
  needs: (args, user) =>
    args.path === undefined ? [] : [pathAt(tidy(args.path)), details(tidy(args.path), args, user)],
  plan(args, host) {
    const written = tidy(args.path);
    const { path, entry } = args.follow ? follow(written, host) : { path: written, entry: entryAt(written, host) };
    const planned = host.predicted(pathAt(path));
    if (!entry) return { result: { stat: host.uncertain && !planned ? UNKNOWN : { exists: false } } };
    const found = planned ? undefined : host.see(details(path, args, host.user));
    const each = (
      table: Record<string, string>,
      read: (key: string, seen: Record<string, string>) => Value,
    ): ValueMap => Object.fromEntries(Object.keys(table).map((key) => [key, found ? read(key, found) : UNKNOWN]));
    const hashed = entry.type === "file" && args.get_checksum !== false && (!found || found.checksum);
    const stat = {
      path: written,
      exists: true,
      ...describeStatus(entry),
      ...each(NUMBERS, (key, seen) => Number(seen[key])),
      ...each(ACCESS, (key, seen) => seen[key] === "yes"),
      ...Object.fromEntries(Object.entries(TYPES).map(([key, type]) => [key, found?.type === type])),
      ...(hashed && each({ checksum: "" }, (_, { checksum = "" }) => checksum.replace(/ .*/, ""))),
    };
    return { result: { stat } };
  },
};
