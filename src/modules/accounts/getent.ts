import { UNKNOWN, type Value } from "../../common/value.js";
import { defineProbe, type Query } from "../../host/probe.js";
import { getentRows, getent as getentScript, groupNamed, userNamed } from "../../host/probes/accounts.js";
import type { HostContext, Module } from "../module.js";

interface Args {
  readonly database: string;
  readonly key?: string;
  readonly split?: string;
  readonly fail_key?: boolean;
}

const COLON_SEPARATED = ["passwd", "shadow", "group", "gshadow"];

const rowsOf = defineProbe<string[][]>({
  name: "getent",
  batch: 1,
  script([written = "{}"]) {
    const { database, key } = JSON.parse(written) as Args;
    return getentScript(database, key === undefined ? [] : [key]);
  },
  parse(reply, [written = "{}"]) {
    const { database, split } = JSON.parse(written) as Args;
    return [getentRows(reply, split ?? (COLON_SEPARATED.includes(database) ? ":" : /\s+/))];
  },
});

function query({ database, key, split }: Partial<Args>): Query<string[][]> {
  return rowsOf(JSON.stringify({ database, key, split }));
}

export const getent: Module<Args> = {
  names: ["getent"],
  collection: "ansible.builtin",
  definesHostFacts: true,
  defines: ({ database }) => (database === undefined ? [] : [`getent_${database}`]),
  needs: (args) => (args.database === undefined ? [] : [query(args)]),
  plan(args, host) {
    const facts = { [`getent_${args.database}`]: entries(args, host) };
    return { facts, hostFacts: facts, result: { ansible_facts: facts } };
  },
};

function entries(args: Args, host: HostContext): Value {
  const { database, key, fail_key = true } = args;
  const account = database === "group" ? groupNamed(key) : database === "passwd" ? userNamed(key) : undefined;
  if (account && host.predicted(account, key === undefined)) return key === undefined ? UNKNOWN : { [key]: UNKNOWN };
  const rows = host.see(query(args));
  if (database.endsWith("shadow"))
    host.scope.secrets.add(rows.flatMap(([, hash = ""]) => (hash.startsWith("$") ? hash : [])));
  if (rows.length > 0 || key === undefined)
    return Object.fromEntries(rows.map(([name = "", ...fields]) => [name, fields]));
  if (fail_key)
    return { [key]: host.missing(`getent finds no "${key}" in ${database}`, "fail_key: false gives null instead") };
  return { [key]: host.uncertain ? UNKNOWN : null };
}
