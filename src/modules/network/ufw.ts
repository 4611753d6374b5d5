import { Problem } from "../../common/diagnostic.js";
import { type Script, sh } from "../../formats/shell.js";
import { defineProbe, predict, properties, succeeded } from "../../host/probe.js";
import { contentOf, pathAt } from "../../host/probes/paths.js";
import { complaint } from "../checks/check.js";
import type { Change, Effects, HostContext, Module, Undo } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import { differences } from "../support/differences.js";
import { hasProgram, requireProgram } from "../support/programs.js";

interface Args {
  readonly state?: "enabled" | "disabled" | "reloaded";
  readonly default?: "allow" | "deny" | "reject";
  readonly logging?: string;
  readonly direction?: "in" | "incoming" | "out" | "outgoing" | "routed";
  readonly rule?: "allow" | "deny" | "limit" | "reject";
  readonly delete?: boolean;
  readonly route?: boolean;
  readonly insert?: number;
  readonly interface?: string;
  readonly interface_in?: string;
  readonly interface_out?: string;
  readonly log?: boolean;
  readonly from_ip?: string;
  readonly from_port?: string;
  readonly to_ip?: string;
  readonly to_port?: string;
  readonly proto?: string;
  readonly name?: string;
  readonly comment?: string;
}

const FILES = ["/etc/default/ufw", "/etc/ufw/ufw.conf", "/etc/ufw/user.rules", "/etc/ufw/user6.rules"];
const POLICIES = { allow: "ACCEPT", deny: "DROP", reject: "REJECT" };
const CHAINS = { in: "INPUT", incoming: "INPUT", out: "OUTPUT", outgoing: "OUTPUT", routed: "FORWARD" };

/** The settings in ufw's files, which hold whether or not it is on, and `ACTIVE`. */
const settings = defineProbe<Record<string, string>>({
  name: "ufw's settings",
  batch: 1,
  script: () => sh`said=$(LC_ALL=C ufw status); cat ${FILES.slice(0, 2)}
    case $said in 'Status: active'*) printf '\nACTIVE=yes\n' ;; *) printf '\nACTIVE=no\n' ;; esac`,
  parse: (reply) => [properties(succeeded(reply, "ufw's settings").replace(/["']/g, ""))],
});

/** Whether a command for a rule has nothing to do, or why ufw refuses it. The key is JSON, and has the command's words. */
const isDone = defineProbe<boolean | string>({
  name: "ufw's rules",
  batch: 1,
  script: ([key = "[]"]) =>
    sh`LC_ALL=C ufw --dry-run ${JSON.parse(key) as string[]}; for file in ${FILES.slice(2)}; do printf '\0'; cat "$file"; done`,
  parse(reply) {
    if (reply.status !== 0) return [complaint(reply)];
    // ufw prints each file as the command would leave it, unless it has the very rule that it is to add.
    const [said = "", v4 = "", v6 = ""] = reply.stdout.toString().split("\0");
    const rules = (text: string): string => text.match(/^### tuple .*/gm)?.join("\n") ?? "";
    const files = said.split(/^\*filter$/m).slice(1);
    return [files.every((file) => rules(file) === rules(file.includes("ufw6-") ? v6 : v4))];
  },
});

/** Puts ufw's files back, and has the kernel's rules follow them. */
const undo: Undo = {
  keep: sh`mkdir "$kept"; cp -a -t "$kept" ${FILES}
    case $(LC_ALL=C ufw status) in 'Status: active'*) : > "$kept/active" ;; esac; sync "$kept" "$kept"/*`,
  restore: sh`put_back() { for file in ${FILES}; do cmp -s "$kept/\${file##*/}" "$file" || cp -p -- "$kept/\${file##*/}" "$file"; done; }
    put_back
    if [ -e "$kept/active" ]; then ufw --force enable; ufw reload; else ufw disable; fi
    put_back`,
};

export const ufw: Module<Args> = {
  names: ["ufw"],
  collection: "community.general",
  needs: () => [hasProgram("ufw")],
  check(args) {
    const { state, logging, rule, direction, route, interface_in, interface_out } = args;
    atMostOne(args, "name", "proto");
    atMostOne(args, "direction", "interface_in");
    atMostOne(args, "direction", "interface_out");
    const fault =
      ((state ?? args.default ?? logging ?? rule) === undefined && "ufw needs a state, a default, a rule or logging") ||
      (args.interface !== undefined && direction === undefined && "interface needs a direction") ||
      (rule &&
        direction !== undefined &&
        direction !== "in" &&
        direction !== "out" &&
        "a rule's direction is in or out") ||
      (!route &&
        interface_in !== undefined &&
        interface_out !== undefined &&
        "only a rule with route: true has two interfaces");
    if (fault) throw new Problem("arguments", fault);
  },
  // The rule comes before the default and the state, so that one task can let us in and shut the rest out.
  *plan(args, host): Effects {
    const installed = requireProgram("ufw", host);
    // A task that writes one of ufw's files changes what ufw would answer.
    if (FILES.some((path) => host.predicted(contentOf(path)) || host.predicted(pathAt(path)))) host.later();
    const asked = installed && args.rule ? [isDone(JSON.stringify(ruleWords(args)))] : [];
    const set = (args.default ?? args.logging ?? args.state) !== undefined;
    host.ask(...asked, ...(installed && set ? [settings()] : []));
    if (args.rule) yield* ensureRule(args, installed, host);
    if (!set) return {};

    let current = installed ? host.see(settings()) : {};
    function* ensure(id: string, wanted: Record<string, string>, run: Script): Effects<void> {
      const attributes = differences(current, wanted);
      if (attributes.length === 0) return;
      current = { ...current, ...wanted };
      yield { ...change("update", id, run), diff: { attributes }, predicts: [predict(settings(), current)] };
    }
    const { direction = "incoming", logging, state } = args;
    if (args.default) {
      const side = direction.replace(/^in$/, "incoming").replace(/^out$/, "outgoing");
      yield* ensure(
        `default for ${side}`,
        { [`DEFAULT_${CHAINS[direction]}_POLICY`]: POLICIES[args.default] },
        sh`ufw default ${args.default} ${side}`,
      );
    }
    if (logging) {
      const level = logging !== "on" ? logging : (current.LOGLEVEL ?? "off").replace("off", "low");
      yield* ensure("logging", { LOGLEVEL: level }, sh`ufw logging ${level}`);
    }
    if (state === "reloaded") yield change("reload", "ufw", sh`ufw reload`);
    else if (state) {
      const on = state === "enabled" ? "yes" : "no";
      yield* ensure("ufw", { ENABLED: on, ACTIVE: on }, sh`ufw --force ${state.slice(0, -1)}`);
    }
    return {};
  },
};

function change(action: Change["action"], id: string, run: Script): Change {
  return { action, kind: "firewall", id, run, undo };
}

function ruleWords(args: Args): string[] {
  const { rule = "", from_ip = "any", to_ip = "any" } = args;
  const pair = (words: string, value: string | number | undefined): string[] =>
    value === undefined || value === "" ? [] : [...words.split(" "), String(value)];
  return [
    ...(args.route ? ["route"] : []),
    ...(args.delete ? ["delete"] : pair("insert", args.insert)),
    rule,
    ...(args.direction ? [args.direction] : []),
    ...pair("on", args.interface),
    ...pair("in on", args.interface_in),
    ...pair("out on", args.interface_out),
    ...(args.log ? ["log"] : []),
    ...pair("from", from_ip),
    ...pair("port", args.from_port),
    ...pair("to", to_ip),
    ...pair("port", args.to_port),
    ...pair("proto", args.proto),
    ...pair("app", args.name),
    ...pair("comment", args.comment),
  ];
}

function* ensureRule(args: Args, installed: boolean, host: HostContext): Effects<void> {
  const words = ruleWords(args);
  const query = isDone(JSON.stringify(words));
  const done = installed && host.see(query);
  // An earlier rule may replace this one, or make the place at which it is inserted.
  const afterOthers = [...host.foreseen(query).keys()].some((key) => key !== query.key);
  if (typeof done === "string" && !host.changesAhead) throw new Problem("host", `ufw refuses this rule: ${done}`);
  if (typeof done === "string" || (afterOthers && (done || args.delete))) host.later();
  if (done === true) return;
  const id = ruleWords({ ...args, delete: false, insert: undefined, comment: undefined })
    .join(" ")
    .replace(" from any to", " to");
  yield {
    ...change(args.delete ? "delete" : "create", `rule ${id}`, sh`ufw ${words}`),
    predicts: [predict(query, true)],
  };
}
