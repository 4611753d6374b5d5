import { Problem } from "../../common/diagnostic.js";
import type { Script } from "../../formats/shell.js";
import { lines, sh } from "../../formats/shell.js";
import type { Query } from "../../host/probe.js";
import { defineProbe, predict } from "../../host/probe.js";
import { complaint } from "../checks/check.js";
import type { Module } from "../module.js";
import { atMostOne } from "../support/arguments.js";

const SUBJECTS = ["service", "port", "protocol", "source", "interface", "rich_rule", "masquerade"] as const;

interface Args extends Partial<Record<(typeof SUBJECTS)[number], string | boolean>> {
  readonly state: "enabled" | "disabled" | "present" | "absent";
  readonly zone?: string;
  readonly permanent?: boolean;
  readonly immediate?: boolean;
}

type Rules = "saved" | "running";

/** With the daemon down, the saved rules have a program of their own, which spells one option differently. */
function control(rules: Rules, words: readonly string[]): Script {
  if (rules === "running") return sh`firewall-cmd ${words}`;
  const offline = words.map((word) => word.replace(/^--remove-service=/, "--remove-service-from-zone="));
  return sh`if systemctl is-active --quiet firewalld; then firewall-cmd --permanent ${words}; else firewall-offline-cmd ${offline}; fi`;
}

/** The key is JSON: the rules, and the words of a query. It gives yes or no, or what firewalld said instead. */
const asked = defineProbe<boolean | string>({
  name: "firewalld's rules",
  batch: 1,
  script([key = "[]"]) {
    const [rules, ...words] = JSON.parse(key) as [Rules, ...string[]];
    // firewall-cmd would wait ten seconds for a daemon that is down.
    return lines(
      rules === "running" && sh`systemctl is-active --quiet firewalld || { echo "it is not running" >&2; exit 252; }`,
      control(rules, words),
    );
  },
  parse: (reply, [key = ""]) => [
    reply.status <= 1 || (key.includes('"--info-zone=') && reply.status === 112)
      ? reply.status === 0
      : complaint(reply),
  ],
});

/** What a task is about, and the words that ask for it, add it and remove it. */
function describe(args: Args): { id: string; wanted: boolean; ask: string[]; add: string[]; remove: string[] } {
  const { zone, state } = args;
  const subject = SUBJECTS.find((each) => args[each] !== undefined);
  const on = state === "enabled" || state === "present";
  if (subject === undefined)
    return {
      id: `zone ${zone}`,
      wanted: on,
      ask: [`--info-zone=${zone}`],
      add: [`--new-zone=${zone}`],
      remove: [`--delete-zone=${zone}`],
    };
  const value = subject === "masquerade" ? "" : String(args[subject]);
  const words = (verb: string): string[] => [
    ...(zone ? [`--zone=${zone}`] : []),
    `--${verb}-${subject.replace("_", "-")}${value && `=${value}`}`,
  ];
  return {
    id: [subject.replace("_", " "), value, zone && `in ${zone}`].filter(Boolean).join(" "),
    wanted: on === (args.masquerade !== false),
    ask: words("query"),
    // An interface is in one zone at a time.
    add: words(subject === "interface" ? "change" : "add"),
    remove: words("remove"),
  };
}

function queries(args: Args): [Rules, Query<boolean | string>][] {
  const sets: Rules[] = args.permanent ? ["saved", ...(args.immediate ? (["running"] as const) : [])] : ["running"];
  return sets.map((rules) => [rules, asked(JSON.stringify([rules, ...describe(args).ask]))]);
}

export const firewalld: Module<Args> = {
  names: ["firewalld"],
  collection: "ansible.posix",
  check(args) {
    atMostOne(args, ...SUBJECTS);
    const aboutZone = SUBJECTS.every((each) => args[each] === undefined);
    if (aboutZone !== (args.state === "present" || args.state === "absent") || (aboutZone && args.zone === undefined))
      throw new Problem(
        "arguments",
        `give a zone with state present or absent, or one of ${SUBJECTS.join(", ")} with enabled or disabled`,
      );
    if (aboutZone && (!args.permanent || args.immediate))
      throw new Problem("arguments", "a zone needs permanent: true, and takes effect when firewalld is reloaded");
  },
  *plan(args, host) {
    const { id, wanted, ask, add, remove } = describe(args);
    host.ask(...queries(args).map(([, query]) => query));
    for (const [rules, query] of queries(args)) {
      const found = host.see(query);
      const newZone =
        args.zone !== undefined && host.predicted(asked(JSON.stringify([rules, `--info-zone=${args.zone}`])));
      if (typeof found === "string" && newZone) host.later();
      else if (typeof found === "string") host.missing(`cannot ask firewalld for its ${rules} rules: ${found}`);
      if ((found === true) === wanted) continue;
      const back = control(rules, wanted ? remove : add);
      const there = sh`{ ${control(rules, ask)}; } > /dev/null 2>&1`;
      yield {
        action: wanted ? "create" : "delete",
        kind: `${rules} firewall rule` as const,
        id,
        run: control(rules, wanted ? add : remove),
        undo: wanted
          ? { restore: sh`! ${there} || ${back}` }
          : args.state === "absent"
            ? undefined
            : { restore: sh`${there} || ${back}` },
        predicts: [predict(query, wanted)],
      };
    }
    return {};
  },
};
