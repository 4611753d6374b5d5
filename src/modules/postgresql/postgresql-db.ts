import { Problem } from "../../common/diagnostic.js";
import { withEntry } from "../../common/maps.js";
import { identifier, literal } from "../../formats/sql.js";
import { predict } from "../../host/probe.js";
import type { Module } from "../module.js";
import { differences } from "../support/differences.js";
import { catalogue, type Login, psql, seeRows } from "./support/psql.js";

interface Database {
  readonly owner?: string;
  readonly encoding?: string;
  readonly lc_collate?: string;
  readonly lc_ctype?: string;
}

interface Args extends Login, Database {
  readonly name: string;
  readonly template?: string;
  readonly state?: "present" | "absent";
}

export const databases = catalogue<Database>(
  "databases",
  `SELECT datname AS name, pg_get_userbyid(datdba) AS owner, pg_encoding_to_char(encoding) AS encoding,
    datcollate AS lc_collate, datctype AS lc_ctype FROM pg_database`,
);

export const postgresqlDb: Module<Args> = {
  names: ["postgresql_db"],
  collection: "community.postgresql",
  needs: (args, user) => [databases(args, user)],
  *plan(args, host) {
    const { name, owner, encoding, lc_collate, lc_ctype, template, state = "present" } = args;
    const database = `DATABASE ${identifier(name)}`;
    const query = databases(args, host.user);
    const rows = seeRows(query, host);
    const current = rows.get(name);
    const change = (action: "create" | "update" | "delete", sql: string, row: Database | undefined) => ({
      action,
      kind: "database" as const,
      id: name,
      diff: { attributes: differences({ ...current }, { ...row }) },
      run: psql(args, sql),
      predicts: [predict(query, withEntry(rows, name, row))],
    });

    if (state === "absent") {
      if (current) yield change("delete", `DROP ${database}`, undefined);
    } else if (current) {
      refuseFixed(args, current);
      if (owner !== undefined && owner !== current.owner) {
        yield change("update", `ALTER ${database} OWNER TO ${identifier(owner)}`, { ...current, owner });
      }
    } else {
      const clauses = [
        owner && `OWNER ${identifier(owner)}`,
        template && `TEMPLATE ${identifier(template)}`,
        encoding && `ENCODING ${literal(encoding)}`,
        lc_collate && `LC_COLLATE ${literal(lc_collate)}`,
        lc_ctype && `LC_CTYPE ${literal(lc_ctype)}`,
      ];
      yield change("create", [`CREATE ${database}`, ...clauses.filter(Boolean)].join(" "), {
        owner,
        encoding,
        lc_collate,
        lc_ctype,
      });
    }
    return { result: { db: name } };
  },
};

function refuseFixed(args: Args, current: Database): void {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, "");
  for (const key of ["encoding", "lc_collate", "lc_ctype"] as const) {
    const [wanted, has] = [args[key], current[key]];
    if (wanted !== undefined && has !== undefined && plain(wanted) !== plain(has)) {
      throw new Problem(
        "immutable",
        `the database ${args.name} has the ${key} ${has}, which cannot be changed to ${wanted}`,
        {
          hint: "dump it, and restore it into a new database",
        },
      );
    }
  }
}
