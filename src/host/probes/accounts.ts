import { Problem } from "../../common/diagnostic.js";
import type { Maybe } from "../../common/value.js";
import { type Script, sh } from "../../formats/shell.js";
import { defineProbe, MANY } from "../probe.js";
import type { Reply } from "../shell.js";

export const ACCOUNT_FILES: readonly string[] = ["/etc/passwd", "/etc/group", "/etc/shadow", "/etc/gshadow"];

export interface Group {
  readonly name: string;
  readonly gid: Maybe<number>;
}

export interface User {
  readonly name: string;
  readonly uid: Maybe<number>;
  readonly gid: Maybe<number>;
  readonly comment: string;
  readonly home: Maybe<string>;
  readonly shell: Maybe<string>;
  /** In a prediction: useradd will give it subordinate ids. */
  readonly subids?: boolean;
}

export function getent(database: string, keys: readonly string[]): Script {
  return sh`getent -- ${database} ${keys}`;
}

/** The fields of each line. Status 2 means only that some key was not found. */
export function getentRows({ status, stdout, stderr }: Reply, separator: string | RegExp = ":"): string[][] {
  if (status !== 0 && status !== 2) throw new Problem("host", "getent failed", { output: stderr });
  return stdout
    .toString()
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split(separator));
}

/** getent reads a key of digits as an id. */
function byNameOrId<T>(reply: Reply, keys: readonly string[], build: (fields: string[]) => T): (T | null)[] {
  const rows = getentRows(reply);
  return keys.map((key) => {
    const row = rows.find((fields) => fields[/^\d+$/.test(key) ? 2 : 0] === key);
    return row ? build(row) : null;
  });
}

export const groupNamed = defineProbe<Group | null>({
  name: "groups",
  cheap: true,
  batch: MANY,
  script: (keys) => getent("group", keys),
  parse: (reply, keys) => byNameOrId(reply, keys, ([name = "", , gid]) => ({ name, gid: Number(gid) })),
});

export const userNamed = defineProbe<User | null>({
  name: "users",
  cheap: true,
  batch: MANY,
  script: (keys) => getent("passwd", keys),
  parse: (reply, keys) =>
    byNameOrId(reply, keys, ([name = "", , uid, gid, comment = "", home = "", shell = ""]) => ({
      name,
      uid: Number(uid),
      gid: Number(gid),
      comment,
      home,
      shell,
    })),
});

/** The names of a user's supplementary groups. */
export const groupsOf = defineProbe<readonly string[]>({
  name: "memberships",
  cheap: true,
  batch: Number.POSITIVE_INFINITY,
  script: () => getent("group", []),
  parse(reply, users) {
    const groups = getentRows(reply).map(([name = "", , , members = ""]) => ({ name, members: members.split(",") }));
    return users.map((user) => [
      ...new Set(groups.filter(({ members }) => members.includes(user)).map(({ name }) => name)),
    ]);
  },
});

export const passwordHashOf = defineProbe<string | null>({
  name: "password hashes",
  batch: MANY,
  script: (keys) => getent("shadow", keys),
  parse: (reply, keys) => byNameOrId(reply, keys, ([, hash = ""]) => hash),
});
