import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { toText, UNKNOWN } from "../../common/value.js";
import { lines, type Part, type Script, sh } from "../../formats/shell.js";
import { defineProbe, type Prediction, predict, properties, records } from "../../host/probe.js";
import {
  ACCOUNT_FILES,
  type Group,
  groupNamed,
  groupsOf,
  passwordHashOf,
  type User,
  userNamed,
} from "../../host/probes/accounts.js";
import { contentOf, hashOf, pathAt } from "../../host/probes/paths.js";
import { MASK } from "../../template/secrets.js";
import type { Effects, HostContext, Module } from "../module.js";
import { commaList } from "../support/arguments.js";
import { differences } from "../support/differences.js";
import { readBack } from "../support/read-back.js";
import { ensureSshKey, type KeyArgs } from "./support/ssh-key.js";

interface Args extends KeyArgs {
  readonly name: string;
  readonly uid?: number;
  readonly group?: string;
  readonly groups?: readonly string[];
  readonly append?: boolean;
  readonly system?: boolean;
  readonly create_home?: boolean;
  readonly home?: string;
  readonly shell?: string;
  readonly comment?: string;
  readonly password?: string;
  readonly update_password?: "always" | "on_create";
  readonly password_lock?: boolean;
  readonly state?: "present" | "absent";
  readonly remove?: boolean;
}

/** What useradd does when it is not told. */
const defaults = defineProbe<Record<string, string>>({
  name: "useradd's defaults",
  cheap: true,
  batch: 1,
  script: () => sh`useradd -D || true
    sed -n 's/^HOME_MODE[[:space:]]*/HOME_MODE=/p' /etc/login.defs`,
  parse: ({ stdout }) => [properties(stdout.toString())],
});

export const user: Module<Args> = {
  names: ["user"],
  collection: "ansible.builtin",
  needs: ({ name, group, groups, password, password_lock }) => [
    ...(name === undefined ? [] : [userNamed(name), groupNamed(name), groupsOf(name)]),
    ...(name === undefined || (password ?? password_lock) === undefined ? [] : [passwordHashOf(name)]),
    ...commaList([group ?? "", ...(groups ?? [])]).map((each) => groupNamed(each)),
  ],
  // With another UID, usermod changes the owners in a home that is not known here.
  touches: ({ name, uid, home, state, generate_ssh_key }) =>
    uid === undefined && state !== "absent" && !generate_ssh_key
      ? [...ACCOUNT_FILES, home ?? `/home/${name}`]
      : undefined,
  plan: (args, host) => readBack((each) => converge(args, each), host),
  firstBoot(args, image, task) {
    const { name, uid, group, groups, system, create_home, home, shell, comment, password, state } = args;
    if (args.generate_ssh_key) image.leave("its key is made on the host");
    if (state === "absent") image.leave("whether there is such a user is known only on the host");
    image.addUser({
      ...{
        name,
        uid,
        system,
        shell,
        primary_group: group,
        groups: commaList(groups),
        home_dir: home,
        gecos: comment,
        password_hash: password && locked(password, args.password_lock),
      },
      no_create_home: create_home === false || undefined,
    });
    return { name, uid: image.idOf("user", name), group: image.idOf("group", group ?? name), home: task.home(name) };
  },
};

function* converge(args: Args, host: HostContext): Effects {
  const { name, state = "present", system = false } = args;
  const current = host.see(userNamed(name));
  if (state === "absent") {
    const run = sh`userdel ${args.remove === true && "--remove"} -- ${name}`;
    // It may take the user's own group and home with it.
    if (current)
      yield { action: "delete", kind: "user", id: name, run, predicts: [predict(userNamed(name), null)], opaque: true };
    return { result: { name, state } };
  }
  const holder = args.uid === undefined || args.uid === current?.uid ? null : host.see(userNamed(String(args.uid)));
  if (holder)
    throw new Problem("id-taken", `the UID ${args.uid} belongs to the user ${holder.name}`, {
      hint: "choose another, or leave uid out",
    });

  const find = (key: string): Group =>
    host.see(groupNamed(key)) ?? {
      name: key,
      gid: host.missing(`the group "${key}" does not exist`, "create it first, with the group module"),
    };
  const primary = args.group === undefined ? undefined : find(args.group);
  const listed = args.groups && commaList(args.groups).map((key) => find(key).name);
  const account = current
    ? yield* modify(args, current, primary, listed, host)
    : yield* create(args, primary, listed, host);
  const { uid, gid, home, shell, comment } = account;
  const key = args.generate_ssh_key ? yield* ensureSshKey(account, args, host) : {};
  return {
    result: { name, state, system, uid, group: gid, home, shell, comment, groups: listed?.join(",") ?? "", ...key },
  };
}

/** A "!" in front locks a password. One that is only that stays, since without it the user would need no password at all. */
function locked(hash: string, lock: boolean | undefined): string {
  if (lock) return hash.startsWith("!") ? hash : `!${hash}`;
  return lock === false ? hash.replace(/^!(?=[^!])/, "") : hash;
}

function options(values: Record<string, string | number | undefined>): Part {
  return Object.entries(values).map(([option, value]) => value !== undefined && [`--${option}`, value]);
}

/** As an option of useradd, the hash would be in an argument list. */
function setPassword(name: string, hash: string | undefined): Script | undefined {
  return hash === undefined ? undefined : sh`printf '%s:%s\n' ${name} ${hash} | chpasswd --encrypted`;
}

/** The files that useradd copies into a new home, each with its mode. */
const skeleton = defineProbe<readonly (readonly [string, number])[]>({
  name: "the skeleton of a home",
  batch: 1,
  script: ([folder = ""]) => sh`cd ${folder} && stat --printf '%n\0%f\0' -- .[!.]* *`,
  parse: ({ stdout }) => [
    records(stdout.toString(), 2)
      .map(([name = "", raw = ""]) => [name, Number.parseInt(raw, 16)] as const)
      .filter(([, bits]) => bits >> 12 === 8),
  ],
});

function predictHome({ name, uid, gid }: User, home: string, host: HostContext): Prediction[] {
  const { HOME_MODE = "0755", SKEL = "/etc/skel" } = host.see(defaults());
  const owned = { size: 0, owner: { id: uid, name }, group: { id: gid, name: UNKNOWN } };
  return [
    predict(pathAt(home), { ...owned, type: "directory", mode: Number.parseInt(HOME_MODE, 8) }),
    ...host.see(skeleton(SKEL)).flatMap(([file, bits]) => {
      const path = posix.join(home, file);
      return [
        predict(pathAt(path), { ...owned, type: "file", mode: bits & 0o7777 }),
        predict(hashOf(path), UNKNOWN),
        predict(contentOf(path), UNKNOWN),
      ];
    }),
  ];
}

function* create(
  args: Args,
  primary: Group | undefined,
  groups: string[] | undefined,
  host: HostContext,
): Effects<User> {
  const { name, uid, shell, comment, create_home = true } = args;
  const password = args.password === undefined ? undefined : locked(args.password, args.password_lock);
  const { HOME = "/home", SHELL = "" } = host.see(defaults());
  const home = args.home ?? posix.join(HOME, name);
  const ownGroup = !primary && !host.see(groupNamed(name));
  const account: User = {
    name,
    uid: uid ?? UNKNOWN,
    gid: primary?.gid ?? UNKNOWN,
    home,
    shell: shell ?? SHELL,
    comment: comment ?? "",
  };
  const flags = [
    args.system === true && "--system",
    create_home ? "--create-home" : "--no-create-home",
    ownGroup ? "--user-group" : "--no-user-group",
  ];
  const list = groups?.join(",") || undefined;
  yield {
    action: "create",
    kind: "user",
    id: name,
    diff: {
      attributes: differences(
        {},
        { uid: account.uid, group: ownGroup ? name : primary?.name, groups: list, home, shell: account.shell, comment },
      ),
    },
    run: lines(
      sh`useradd ${flags} ${options({ uid, gid: primary?.name, groups: list, "home-dir": args.home, shell, comment })} -- ${name}`,
      setPassword(name, password),
    ),
    predicts: [
      predict(userNamed(name), { ...account, subids: args.system !== true }),
      predict(groupsOf(name), groups ?? []),
      predict(passwordHashOf(name), password ?? "!"),
      ...(ownGroup ? [predict(groupNamed(name), { name, gid: UNKNOWN })] : []),
      ...(create_home && !host.see(pathAt(home)) ? predictHome(account, home, host) : []),
    ],
  };
  return account;
}

function* modify(
  args: Args,
  current: User,
  primary: Group | undefined,
  listed: string[] | undefined,
  host: HostContext,
): Effects<User> {
  const { name, uid = current.uid, home = current.home, shell = current.shell, comment = current.comment } = args;
  const member = host.see(groupsOf(name));
  const groups = [...new Set([...(args.append || !listed ? member : []), ...(listed ?? [])])].sort();
  const given = args.update_password === "on_create" ? undefined : args.password;
  const hash = (given ?? args.password_lock) === undefined ? undefined : host.see(passwordHashOf(name));
  if (hash === null && given === undefined)
    throw new Problem("denied", `${host.user} may not read the password of ${name}`, { hint: "set become: true" });
  const wanted = hash === undefined ? undefined : locked(given ?? hash ?? "", args.password_lock);
  const password = wanted === hash ? undefined : wanted;
  const lock = (each: string | null | undefined): string => (each?.startsWith("!") ? `${MASK}, locked` : MASK);
  const account: User = { name, uid, gid: primary?.gid ?? current.gid, home, shell, comment };
  const changed = differences(
    { ...current, groups: member.toSorted().join(",") },
    { ...account, groups: groups.join(",") },
  );
  if (changed.length === 0 && password === undefined) return account;
  const values = Object.fromEntries(
    changed.map(([key, , value = ""]) => [key, key === "gid" ? primary?.name : toText(value)]),
  );
  yield {
    action: "update",
    kind: "user",
    id: name,
    diff: {
      attributes: [
        ...changed,
        ...(password === undefined
          ? []
          : [
              [
                "password",
                ...(args.password_lock === undefined
                  ? ([MASK, MASK] as const)
                  : ([lock(hash), lock(password)] as const)),
              ] as const,
            ]),
      ],
    },
    run: lines(changed.length > 0 && sh`usermod ${options(values)} -- ${name}`, setPassword(name, password)),
    predicts: [
      predict(userNamed(name), account),
      predict(groupsOf(name), groups),
      ...(password === undefined ? [] : [predict(passwordHashOf(name), password)]),
    ],
  };
  return account;
}
