export const EXAMPLE_ANSWER =
  /^Hello.*\npostgresql: example in the database example, on version 17.*\nvalkey: visit number \d+$/;

/** The example app, with PostgreSQL and Valkey as Quadlets. The host needs the images localhost/postgres-17 and localhost/valkey. */
export function containerMode(host) {
  const vars = {
    postgresql_mode: "container",
    postgresql_image: "localhost/postgres-17",
    valkey_mode: "container",
    valkey_image: "localhost/valkey",
    valkey_password: '{{password "valkey"}}',
    example_app_image: "localhost/perl:latest",
    example_app_domain: "",
  };
  const roles = ["postgresql", "valkey", "example_app"].map((name) => `tsdeploy.${name}`);
  return host.project({ "playbooks/site.yml": [{ hosts: "all", become: true, vars, roles }] });
}
