import type { Query } from "../../../host/probe.js";
import type { Login, Rows } from "./psql.js";
import { catalogue } from "./psql.js";

export type PrivilegeType = "table" | "sequence" | "schema" | "database" | "group" | "default_privs";

/** What ALL stands for. PostgreSQL 17's MAINTAIN comes with it too, but is not looked for. */
export const ALL_PRIVILEGES: Readonly<Record<string, readonly string[]>> = {
  TABLE: ["SELECT", "INSERT", "UPDATE", "DELETE", "TRUNCATE", "REFERENCES", "TRIGGER"],
  SEQUENCE: ["USAGE", "SELECT", "UPDATE"],
  SCHEMA: ["USAGE", "CREATE"],
  DATABASE: ["CONNECT", "CREATE", "TEMPORARY"],
  FUNCTION: ["EXECUTE"],
  TYPE: ["USAGE"],
};

export interface Grant {
  readonly role: string;
  readonly privilege: string;
  readonly grantable: boolean;
}

/** Each row is an object, named by the JSON of its parts, with its grants. */
function grantsOn(name: string, acl: string, from: string): string {
  return `SELECT array_to_json(ARRAY[${name}]::text[])::text AS name, coalesce((SELECT json_agg(json_build_object(
    'role', CASE grantee WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(grantee) END, 'privilege', privilege_type, 'grantable', is_grantable))
    FROM aclexplode(${acl})), '[]') AS grants FROM ${from}`;
}

function relations(kinds: string, code: string): string {
  const from = `pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind IN (${kinds})`;
  return grantsOn("nspname, relname", `coalesce(relacl, acldefault('${code}', relowner))`, from);
}

const KINDS =
  "CASE defaclobjtype WHEN 'r' THEN 'TABLE' WHEN 'S' THEN 'SEQUENCE' WHEN 'f' THEN 'FUNCTION' ELSE 'TYPE' END";

const SELECTS: Readonly<Record<PrivilegeType, string>> = {
  table: relations("'r', 'v', 'm', 'p', 'f'", "r"),
  sequence: relations("'S'", "s"),
  schema: grantsOn("nspname", "coalesce(nspacl, acldefault('n', nspowner))", "pg_namespace"),
  database: grantsOn("datname", "coalesce(datacl, acldefault('d', datdba))", "pg_database"),
  default_privs: grantsOn(
    `pg_get_userbyid(defaclrole), nspname, ${KINDS}`,
    "defaclacl",
    "pg_default_acl JOIN pg_namespace n ON n.oid = defaclnamespace",
  ),
  group: `SELECT array_to_json(ARRAY[rolname]::text[])::text AS name, coalesce((SELECT json_agg(json_build_object(
    'role', pg_get_userbyid(member), 'privilege', 'MEMBER', 'grantable', admin_option)) FROM pg_auth_members WHERE roleid = r.oid), '[]') AS grants
    FROM pg_roles r`,
};

const CATALOGUES = new Map(
  Object.entries(SELECTS).map(([type, select]) => [
    type,
    catalogue<{ grants: readonly Grant[] }>(`privileges on a ${type}`, select),
  ]),
);

export function grantsQuery(
  type: PrivilegeType,
  login: Login,
  user: string,
): Query<Rows<{ grants: readonly Grant[] }>> {
  return (CATALOGUES.get(type) as NonNullable<ReturnType<typeof CATALOGUES.get>>)(login, user);
}
