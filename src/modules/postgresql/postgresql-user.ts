import { randomBytes } from "node:crypto";
import { Problem } from "../../common/diagnostic.js";
import { withEntry } from "../../common/maps.js";
import { suggest } from "../../common/nearest.js";
import { type Maybe, Unknown } from "../../common/value.js";
import { identifier, isVerifier, literal, passwordMatches, scramVerifier } from "../../formats/sql.js";
import { predict } from "../../host/probe.js";
import { MASK } from "../../template/secrets.js";
import type { Module } from "../module.js";
import { differences } from "../support/differences.js";
import { catalogue, type Login, psql, seeRows, undoWith } from "./support/psql.js";

interface Args extends Login {
  readonly name: string;
  readonly password?: Maybe<string>;
  readonly role_attr_flags?: string;
  readonly conn_limit?: number;
  readonly no_password_changes?: boolean;
  readonly state?: "present" | "absent";
}

/** Each attribute, and its column in pg_roles. */
const FLAGS: Record<string, string> = {
  superuser: "rolsuper",
  createrole: "rolcreaterole",
  createdb: "rolcreatedb",
  inherit: "rolinherit",
  login: "rolcanlogin",
  replication: "rolreplication",
  bypassrls: "rolbypassrls",
};

type Settings = Record<string, boolean | number | undefined>;

const columns = Object.entries(FLAGS).map(([flag, column]) => `${column} AS "${flag}"`);
export const databaseRoles = catalogue<Settings>(
  "database users",
  `SELECT rolname AS name, rolconnlimit AS conn_limit, ${columns} FROM pg_roles`,
);
/** Apart, because only a superuser may read them. */
const verifiers = catalogue<{ verifier: string | null }>(
  "database passwords",
  "SELECT rolname AS name, rolpassword AS verifier FROM pg_authid",
);

export const postgresqlUser: Module<Args> = {
  names: ["postgresql_user"],
  collection: "community.postgresql",
  acceptsUnknown: ["password"],
  needs: (args, user) => [databaseRoles(args, user), ...(args.password === undefined ? [] : [verifiers(args, user)])],
  *plan(args, host) {
    const { name, password, conn_limit } = args;
    const role = `ROLE ${identifier(name)}`;
    const settings: Settings = { ...parseFlags(args.role_attr_flags ?? ""), conn_limit };
    const query = databaseRoles(args, host.user);
    const rows = seeRows(query, host);
    const current = rows.get(name);
    const about = { kind: "database user", id: name } as const;
    if (args.state === "absent") {
      if (current)
        yield {
          ...about,
          action: "delete",
          run: psql(args, `DROP ${role}`),
          predicts: [predict(query, withEntry(rows, name, undefined))],
        };
      return { result: { user: name } };
    }

    const wanted = current ? settings : { login: true, ...settings };
    const changed = differences(current ?? {}, wanted);
    const clausesFor = (values: Settings): string[] =>
      changed.map(([key]) =>
        key === "conn_limit" ? `CONNECTION LIMIT ${values[key]}` : `${values[key] ? "" : "NO"}${key.toUpperCase()}`,
      );
    const [clauses, earlier] = [clausesFor(wanted), clausesFor(current ?? {})];
    const predicts = [
      predict(
        query,
        withEntry(rows, name, { ...current, ...Object.fromEntries(changed.map(([key]) => [key, wanted[key]])) }),
      ),
    ];
    const attributes = [...changed];
    if (password !== undefined && !(current && args.no_password_changes)) {
      const stored = current && seeRows(verifiers(args, host.user), host).get(name)?.verifier;
      const same =
        password === "" ? !stored : typeof password === "string" && !!stored && passwordMatches(password, name, stored);
      if (!same) {
        clauses.push(
          `PASSWORD ${password === "" || password instanceof Unknown ? "NULL" : literal(verifierFor(password))}`,
        );
        earlier.push(`PASSWORD ${stored ? literal(stored) : "NULL"}`);
        attributes.push(["password", stored ? MASK : undefined, MASK]);
      }
    }
    if (clauses.length > 0) {
      const sql = `${current ? "ALTER" : "CREATE"} ${role} ${clauses.join(" ")}`;
      const undo =
        current && undoWith(args, `ALTER ${role} ${earlier.join(" ")}`, `update database user ${name}`, host);
      yield {
        ...about,
        action: current ? "update" : "create",
        diff: { attributes },
        run: psql(args, sql),
        undo,
        predicts,
      };
    }
    return { result: { user: name } };
  },
};

function verifierFor(password: string): string {
  return isVerifier(password) ? password : scramVerifier(password, randomBytes(16));
}

function parseFlags(text: string): Settings {
  const entries = (text.toLowerCase().match(/[^\s,]+/g) ?? []).map((word) => {
    const flag = word.replace(/^no/, "");
    if (Object.hasOwn(FLAGS, flag)) return [flag, flag === word];
    const known = Object.keys(FLAGS).flatMap((each) => [each.toUpperCase(), `NO${each.toUpperCase()}`]);
    throw new Problem("arguments", `"${word.toUpperCase()}" is not a role attribute`, {
      hint: suggest(word.toUpperCase(), known),
    });
  });
  return Object.fromEntries(entries);
}
