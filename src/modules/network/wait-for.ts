import { UNKNOWN } from "../../common/value.js";
import type { Script } from "../../formats/shell.js";
import { lines, sh } from "../../formats/shell.js";
import type { Module } from "../module.js";
import { atMostOne } from "../support/arguments.js";

interface Args {
  readonly host?: string;
  readonly port?: number;
  readonly path?: string;
  readonly search_regex?: string;
  readonly state?: "started" | "present" | "stopped" | "absent";
  readonly delay?: number;
  readonly timeout?: number;
  readonly sleep?: number;
  readonly connect_timeout?: number;
  readonly msg?: string;
}

export const waitFor: Module<Args> = {
  names: ["wait_for"],
  collection: "ansible.builtin",
  onlyRuns: true,
  check: (args) => atMostOne(args, "port", "path"),
  *plan(args) {
    const { host = "127.0.0.1", port, path, search_regex, state, delay = 0, timeout = 300, sleep = 0.25, msg } = args;
    const gone = state === "stopped" || state === "absent";
    const what = path ?? (port === undefined ? undefined : `${host}:${port}`);
    const wait = sh`until ${gone && sh`!`} { ${test(args)}; } 2> /dev/null; do
      [ $(($(date +%s) - start)) -lt ${timeout} ] || { late=late; break; }; sleep ${sleep}
    done`;
    const run = lines(
      sh`start=$(date +%s) late=; sleep ${delay}`,
      what === undefined ? sh`sleep ${timeout}` : wait,
      sh`echo "$(($(date +%s) - start)) $late"`,
    );
    yield {
      action: "run",
      kind: "wait for",
      id: what ?? `${timeout} s`,
      run,
      seconds: delay + timeout,
      quiet: true,
      opaque: true,
      waits: true,
    };
    const why = `${what} ${gone ? "was still there" : search_regex === undefined ? "was not there" : `had no match for ${search_regex}`} after ${timeout} s`;
    return {
      result: { elapsed: UNKNOWN },
      afterwards(_, [reply]) {
        const [elapsed, late] = String(reply?.stdout).trim().split(" ");
        return { elapsed: Number(elapsed), ...(late && { failed: true, msg: msg ?? why }) };
      },
    };
  },
};

function test({ host = "127.0.0.1", port = 0, path, search_regex, connect_timeout = 5 }: Args): Script {
  if (path !== undefined)
    return search_regex === undefined ? sh`[ -e ${path} ]` : sh`grep -aqP -e ${search_regex} -- ${path}`;
  const attempt = search_regex === undefined ? ': <> "/dev/tcp/$0/$1"' : 'exec grep -aqP -e "$2" < "/dev/tcp/$0/$1"';
  return sh`timeout ${connect_timeout} bash -c ${attempt} ${host} ${port} ${search_regex}`;
}
