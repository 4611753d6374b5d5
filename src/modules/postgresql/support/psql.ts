import { type Script, sh } from "../../../formats/shell.js";
import { defineProbe, type Query } from "../../../host/probe.js";
import type { HostContext, Undo } from "../../module.js";

export interface Login {
  readonly login_host?: string;
  readonly login_unix_socket?: string;
  readonly login_port?: number;
  readonly login_user?: string;
  readonly login_password?: string;
  readonly login_db?: string;
  readonly container?: string;
}

/** The login goes in the environment and the SQL on standard input, so neither is in an argument list. */
export function psql(login: Login, sql: string): Script {
  const environment = Object.entries({
    PGHOST: login.login_unix_socket ?? login.login_host,
    PGPORT: login.login_port,
    PGUSER: login.login_user ?? "postgres",
    PGPASSWORD: login.login_password,
    PGDATABASE: login.login_db ?? "postgres",
    PGCLIENTENCODING: "UTF8",
    PGCONNECT_TIMEOUT: 10,
  }).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  // Given a name alone, Podman passes on the value that the variable has here.
  const passed = environment.map((each) => `--env=${each.split("=")[0]}`);
  const inContainer = login.container !== undefined && sh`podman exec --interactive ${passed} -- ${login.container}`;
  return sh`export ${environment}
    printf '%s;\n' ${sql} | ${inContainer} psql --no-psqlrc --no-password --quiet --no-align --tuples-only --set=ON_ERROR_STOP=1`;
}

/** Reverses a change with some SQL. The server may be restarting, and if it stays down the change is reported as not undone. */
export function undoWith(login: Login, sql: string, change: string, { user }: HostContext): Undo {
  const restore = sh`as=; [ "$(id -un)" = ${user} ] || as=yes; cd /
    for try in 1 2 3 4 5 6 7 8 9 10; do
      printf %s ${psql(login, sql).text} | \${as:+runuser -u ${user} --} sh -e > /dev/null 2>&1 && exit 0
      sleep 2
    done
    printf 'stays %s\n' ${change.replace(/\s+/g, " ")}`;
  return { restore };
}

/** A catalogue's rows by name, or what psql said instead. */
export type Rows<Row> = ReadonlyMap<string, Row> | string;

/** One psql answers for every task that shares a login. `select` must have a column called `name`. */
export function catalogue<Row>(name: string, select: string): (login: Login, user: string) => Query<Rows<Row>> {
  const ask = defineProbe<Rows<Row>>({
    name,
    batch: 1,
    script: ([login = "{}"]) =>
      psql(JSON.parse(login) as Login, `SELECT coalesce(json_agg(row), '[]') FROM (${select}) row`),
    parse({ status, stdout, stderr }) {
      if (status !== 0) return [stderr.trim().split("\n")[0] ?? ""];
      if (!stdout.toString().startsWith("[")) return ["psql gave no answer"];
      return [new Map((JSON.parse(stdout.toString()) as (Row & { name: string })[]).map((row) => [row.name, row]))];
    },
  });
  return ({ login_host, login_unix_socket, login_port, login_user, login_password, login_db, container }, user) =>
    ask(
      JSON.stringify({ login_host, login_unix_socket, login_port, login_user, login_password, login_db, container }),
      user,
    );
}

/** A server that an earlier task has yet to install or start has no rows. */
export function seeRows<Row>(query: Query<Rows<Row>>, host: HostContext): ReadonlyMap<string, Row> {
  const rows = host.see(query);
  if (typeof rows !== "string") return rows;
  const hint = /authentication failed/.test(rows)
    ? "for peer authentication, set become: true and become_user: postgres"
    : undefined;
  host.missing(`cannot query PostgreSQL: ${rows}`, hint);
  return new Map();
}
