import { Problem } from "../../common/diagnostic.js";
import { UNKNOWN, Unknown } from "../../common/value.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { control } from "../../host/manager.js";
import { defineProbe, predict, properties } from "../../host/probe.js";
import { userNamed } from "../../host/probes/accounts.js";
import { pathAt } from "../../host/probes/paths.js";
import { isRunning, unitNamed } from "../../host/probes/units.js";
import type { Effects, FirstBoot, HostContext, Ownership, TaskContext } from "../module.js";

/** Our way to name a user's manager, and Ansible's. */
export interface Scoped {
  readonly user?: string;
  readonly scope?: "system" | "user";
}

/** Whose manager a task is for; undefined for the system's. */
export function managerUser({ user, scope }: Scoped, task: Pick<TaskContext, "user">): string | undefined {
  if (user !== undefined && scope === "system")
    throw new Problem("arguments", "user and scope: system contradict each other");
  return user ?? (scope === "user" ? task.user : undefined);
}

/** The home that stands for that manager; empty for the system's. */
export function managerHome(args: Scoped, task: TaskContext): string {
  const user = managerUser(args, task);
  const home = user === undefined ? "" : task.home(user);
  if (/\s|^\/$/.test(home))
    throw new Problem("home", `the home of ${user} is "${home}", which cannot hold a user's units`);
  return home;
}

export function ownedBy(user: string | undefined, host: HostContext): Ownership {
  if (user === undefined) return {};
  const gid = host.see(userNamed(user))?.gid ?? UNKNOWN;
  return { owner: user, group: gid instanceof Unknown ? gid : String(gid) };
}

interface Readiness {
  readonly linger: boolean;
  readonly running: boolean;
  readonly subids: boolean;
}

const readinessOf = defineProbe<Readiness>({
  name: "a user's manager",
  batch: 1,
  script: (users) => sh`user=${users}; uid=$(id -u -- "$user")
    [ ! -e "/var/lib/systemd/linger/$user" ] || echo linger=yes
    [ ! -S "/run/user/$uid/systemd/private" ] || echo running=yes
    for file in subuid subgid; do
      [ ! -e /etc/$file ] || while IFS=: read -r name _; do [ "$name" != "$user" ] && [ "$name" != "$uid" ] || echo $file=yes; done < /etc/$file
    done`,
  parse({ stdout }) {
    const { linger, running, subuid, subgid } = properties(stdout.toString());
    return [{ linger: linger === "yes", running: running === "yes", subids: subuid === "yes" && subgid === "yes" }];
  },
});

function startManager(user: string): Script {
  return sh`[ "$(id -u)" != 0 ] || systemctl start "user@$(id -u -- ${user}).service"`;
}

export function hasSession(host: HostContext): boolean {
  return host.see(readinessOf(host.user)).running;
}

/** Gets the manager of the task's user running, as a session of machinectl's does. It is no change that lasts. */
export function* ensureSession(host: HostContext): Effects<void> {
  const { user } = host;
  const ready = host.see(readinessOf(user));
  if (ready.running) return;
  yield {
    action: "start",
    kind: "the manager of",
    id: user,
    run: startManager(user),
    privileged: true,
    quiet: true,
    predicts: [predict(readinessOf(user), { ...ready, running: true })],
  };
}

const ONLINE = "network-online.target";

/** Gets a user's manager running, now and at boot. `podman` adds what rootless containers need. */
export function* ensureManager(args: Scoped, podman: boolean, host: HostContext): Effects<void> {
  const user = managerUser(args, host);
  if (user === undefined) return;
  if (!host.privileged && user !== host.user)
    throw new Problem("denied", `${host.user} cannot manage the services of ${user}`, { hint: "set become: true" });
  const home = managerHome(args, host);
  host.ask(readinessOf(user), pathAt(home), ...(podman ? [unitNamed(ONLINE)] : []));
  const folder = host.see(pathAt(home));
  if (!folder) host.missing(`${home}, the home of ${user}, does not exist`, "give the user create_home: true");
  else if (folder !== "denied" && !folder.link && folder.owner.name !== user)
    throw new Problem("home", `${home}, the home of ${user}, belongs to someone else`);

  let ready = host.see(readinessOf(user));
  const becomes = (part: Partial<Readiness>) => {
    ready = { ...ready, ...part };
    return { id: user, privileged: true, predicts: [predict(readinessOf(user), ready)] };
  };
  // useradd has given an ordinary user a range already, which a plan cannot see yet.
  const fresh = host.predicted(userNamed(user)) && host.see(userNamed(user))?.subids;
  if (podman && !ready.subids && !fresh && user !== "root") {
    if (!host.privileged)
      throw new Problem("subids", `${user} has no range in /etc/subuid and /etc/subgid`, {
        hint: "set become: true, or have root add one with usermod",
      });
    const run = sh`first=100000; touch /etc/subuid /etc/subgid
      for file in /etc/subuid /etc/subgid; do
        while IFS=: read -r _ start count; do [ "$((start + count))" -le $first ] || first=$((start + count)); done < $file
      done
      usermod --add-subuids $first-$((first + 65535)) --add-subgids $first-$((first + 65535)) -- ${user}`;
    yield { action: "create", kind: "subordinate ids for", run, ...becomes({ subids: true }) };
  }
  const wait = sh`tries=300; until (${control(home, sh`show-environment`)}) > /dev/null 2>&1; do
      [ $((tries -= 1)) != 0 ] || { echo "its manager did not start" >&2; exit 1; }; sleep 0.1
    done`;
  const start = startManager(user);
  if (!ready.linger) {
    const linger = sh`loginctl enable-linger -- ${user} || { echo "without it, services stop at logout; have root run: loginctl enable-linger" ${user} >&2; exit 1; }`;
    yield {
      action: "enable",
      kind: "linger for",
      run: lines(linger, start, wait),
      opaque: true,
      ...becomes({ linger: true, running: true }),
    };
  } else if (!ready.running) {
    yield {
      action: "start",
      kind: "the manager of",
      run: lines(start, wait),
      opaque: true,
      ...becomes({ running: true }),
    };
  }
}

/** A rootless Quadlet waits for the system's network-online.target, which is reached only if something asks for it. */
export function* ensureOnline(host: HostContext): Effects<string | undefined> {
  const state = host.see(unitNamed(ONLINE));
  if (isRunning(state)) return undefined;
  const reason = `nothing starts ${ONLINE}, so rootless Quadlets would wait 90 s for it`;
  if (!host.privileged)
    return `${reason}; have root run: systemctl add-wants multi-user.target ${ONLINE}, or set DefaultDependencies=false under [Quadlet]`;
  yield {
    action: "enable",
    kind: "target",
    id: ONLINE,
    reason,
    run: sh`systemctl add-wants --quiet multi-user.target ${ONLINE}; systemctl start ${ONLINE}`,
    predicts: [predict(unitNamed(ONLINE), { ...state, ActiveState: "active" })],
    privileged: true,
  };
  return undefined;
}

/** What `ensureManager` and `ensureOnline` do, for a host that is yet to boot. */
export function startManagerAtBoot(user: string, podman: boolean, image: FirstBoot): void {
  const root = { owner: "root", group: "root" };
  image.addFile({ path: `/var/lib/systemd/linger/${user}`, content: "", ...root });
  if (podman)
    image.addLink(`/etc/systemd/system/multi-user.target.wants/${ONLINE}`, `/usr/lib/systemd/system/${ONLINE}`, root);
}
