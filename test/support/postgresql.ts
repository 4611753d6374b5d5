import { sharedHost } from "./host.js";
import { ok } from "./project.js";

/** The shared host, with a server on it. */
export async function postgresqlHost() {
  const host = await sharedHost();
  await ok(host.project({ "playbooks/site.yml": [{ hosts: "all", roles: ["postgresql"] }] }).apply());
  const query = (sql) =>
    host.sh(`echo ${Buffer.from(sql).toString("base64")} | base64 -d | runuser -u postgres -- psql -XAt`);
  return { host, query };
}

export const AS_POSTGRES = { become: true, become_user: "postgres" };
