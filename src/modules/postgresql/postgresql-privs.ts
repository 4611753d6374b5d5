import { Problem } from "../../common/diagnostic.js";
import { suggest } from "../../common/nearest.js";
import { identifier } from "../../formats/sql.js";
import { predict } from "../../host/probe.js";
import { choose } from "../../template/helpers/helper.js";
import type { Diff, Module } from "../module.js";
import { commaList } from "../support/arguments.js";
import { databases } from "./postgresql-db.js";
import { databaseRoles } from "./postgresql-user.js";
import type { Grant, PrivilegeType } from "./support/privileges.js";
import { ALL_PRIVILEGES, grantsQuery } from "./support/privileges.js";
import type { Login, Rows } from "./support/psql.js";
import { psql, seeRows } from "./support/psql.js";

interface Args extends Login {
  readonly roles: readonly string[];
  readonly privs?: readonly string[];
  readonly type?: PrivilegeType;
  readonly objs?: readonly string[];
  readonly schema?: string;
  readonly target_roles?: readonly string[];
  readonly grant_option?: boolean;
  readonly state?: "present" | "absent";
}

/** One object: its name in the catalogue, what kind it is, and the SQL around a GRANT for it. */
interface Target {
  readonly parts: readonly string[];
  readonly kind: string;
  readonly before?: string;
  readonly on: string;
}

export const postgresqlPrivs: Module<Args> = {
  names: ["postgresql_privs"],
  collection: "community.postgresql",
  needs: (args, user) => [grantsQuery(args.type ?? "table", args, user)],
  check({ type = "table", privs, objs }) {
    if ((type === "group") !== (privs === undefined))
      throw new Problem("arguments", "privs is needed for every type but group, which takes none");
    if (objs === undefined && type !== "database") throw new Problem("arguments", `type: ${type} needs objs`);
  },
  *plan(args, host) {
    const { type = "table", state = "present", grant_option } = args;
    const query = grantsQuery(type, args, host.user);
    // A database or a role that an earlier task is about to make is in no catalogue yet.
    const coming = host.foreseen(databases(args, host.user));
    const early = coming.size > 0 || host.predicted(databaseRoles(args, host.user), true);
    if (early) host.later();
    const rows = new Map(early && typeof host.see(query) === "string" ? [] : seeRows(query, host));
    const statements: string[] = [];
    const attributes: Diff["attributes"][number][] = [];

    for (const { parts, kind, before = "", on } of targets(args, [...rows.keys()])) {
      const name = JSON.stringify(parts);
      if (!rows.has(name) && type !== "default_privs" && !early) host.missing(`there is no ${type} ${parts.join(".")}`);
      let grants =
        rows.get(name)?.grants ?? (type === "database" ? newDatabaseGrants(parts[0] ?? "", [...coming.values()]) : []);
      const { wanted, words } = privileges(args, kind);
      for (const role of commaList(args.roles).map((each) => (/^public$/i.test(each) ? "PUBLIC" : each))) {
        const held = grants.filter((each) => each.role === role && wanted.includes(each.privilege));
        const lacking = wanted.filter(
          (privilege) => !held.some((each) => each.privilege === privilege && (each.grantable || !grant_option)),
        );
        const option = type === "group" ? "ADMIN OPTION" : "GRANT OPTION";
        const who = role === "PUBLIC" ? role : identifier(role);
        const sql =
          state === "absent"
            ? [held.length > 0 && `REVOKE ${words} ${on} FROM ${who}`]
            : [
                lacking.length > 0 && `GRANT ${words} ${on} TO ${who}${grant_option ? ` WITH ${option}` : ""}`,
                grant_option === false &&
                  held.some(({ grantable }) => grantable) &&
                  `REVOKE ${option} FOR ${words} ${on} FROM ${who}`,
              ];
        if (!sql.some(Boolean)) continue;
        statements.push(...sql.flatMap((each) => (each ? before + each : [])));
        const after =
          state === "absent" ? [] : wanted.map((privilege) => ({ role, privilege, grantable: grant_option === true }));
        const show = (list: readonly Grant[]): string | undefined =>
          list.map((each) => each.privilege + (each.grantable ? "*" : "")).join(",") || undefined;
        attributes.push([`${role} on ${parts.join(".")}`, show(held), show(after)]);
        grants = [...grants.filter((each) => !held.includes(each)), ...after];
      }
      rows.set(name, { grants });
    }
    if (statements.length === 0) return {};
    const run = psql(args, ["BEGIN", ...statements, "COMMIT"].join(";\n"));
    yield {
      action: "update",
      kind: "privileges of",
      id: commaList(args.roles).join(", "),
      diff: { attributes },
      run,
      predicts: [predict(query, rows)],
    };
    return { result: { queries: statements } };
  },
};

function targets(
  { type = "table", objs, schema = "public", target_roles, login_db = "postgres", login_user = "postgres" }: Args,
  known: readonly string[],
): Target[] {
  const names = objs ? commaList(objs) : [login_db];
  const kind = type.toUpperCase();
  if (type === "default_privs") {
    const kinds = names.flatMap((each) =>
      each === "ALL_DEFAULT"
        ? ["TABLE", "SEQUENCE", "FUNCTION", "TYPE"]
        : choose(
            each.toUpperCase(),
            { TABLES: "TABLE", SEQUENCES: "SEQUENCE", FUNCTIONS: "FUNCTION", TYPES: "TYPE" },
            "kind of object",
          ),
    );
    return commaList(target_roles ?? [login_user]).flatMap((owner) =>
      kinds.map((each) => ({
        parts: [owner, schema, each],
        kind: each,
        before: `ALTER DEFAULT PRIVILEGES FOR ROLE ${identifier(owner)} IN SCHEMA ${identifier(schema)} `,
        on: `ON ${each}S`,
      })),
    );
  }
  const inSchema = type === "table" || type === "sequence";
  const all = known.map((each) => JSON.parse(each) as string[]).filter(([owner]) => owner === schema);
  return names
    .flatMap((name) => (inSchema && name === "ALL_IN_SCHEMA" ? all : [inSchema ? [schema, name] : [name]]))
    .map((parts) => ({
      parts,
      kind,
      on: `${type === "group" ? "" : `ON ${kind} `}${parts.map(identifier).join(".")}`,
    }));
}

/** Only words that we know reach the SQL. */
function privileges({ privs }: Args, kind: string): { wanted: readonly string[]; words: string } {
  const all = ALL_PRIVILEGES[kind];
  if (!all) return { wanted: ["MEMBER"], words: "" };
  const given = commaList(privs).map((each) => each.toUpperCase().replace(/^TEMP$/, "TEMPORARY"));
  if (given.includes("ALL") || given.includes("ALL PRIVILEGES")) return { wanted: all, words: "ALL" };
  const odd = given.find((each) => !all.includes(each) && !(each === "MAINTAIN" && kind === "TABLE"));
  if (odd !== undefined)
    throw new Problem("arguments", `${odd} is no privilege on a ${kind.toLowerCase()}`, { hint: suggest(odd, all) });
  return { wanted: given, words: given.join(", ") };
}

function newDatabaseGrants(name: string, predicted: readonly Rows<{ owner?: string }>[]): Grant[] {
  const owner =
    predicted.map((rows) => (typeof rows === "string" ? undefined : rows.get(name)?.owner)).find(Boolean) ?? "postgres";
  const give = (role: string, list: readonly string[] = []): Grant[] =>
    list.map((privilege) => ({ role, privilege, grantable: false }));
  return [...give(owner, ALL_PRIVILEGES.DATABASE), ...give("PUBLIC", ["CONNECT", "TEMPORARY"])];
}
