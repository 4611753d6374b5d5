import { expect, test } from "vitest";
import { appliesOnce, example, survivesReboot } from "../support/example.js";
import { ownHost } from "../support/host.js";
import { loadStandIn } from "../support/images.js";
import { ok, summary } from "../support/project.js";

const host = await ownHost("apps1", "deploy");
const image = await loadStandIn(host, "app");
const common = { valkey_password: "p@ss &w=rd/+%41" };
const apps = example("apps", {
  ...common,
  authentik_image: await loadStandIn(host, "authentik"),
  gitea_image: await loadStandIn(host, "gitea"),
  whoami_image: image,
  ...Object.fromEntries(["authentik", "gitea", "whoami"].map((name) => [`${name}_domain`, `http://${name}.example`])),
});
const get = (url, ...options) =>
  host.sh(
    `curl --silent --path-as-is --write-out '%{http_code}' --connect-to ::127.0.0.1: ${options.join(" ")} ${url}`,
  );

test("Authentik, Gitea and an app come up on a fresh host", async () => {
  await appliesOnce(apps);
  expect(await get("gitea.example/api/healthz")).toBe("200");
  expect((await ok(apps.verify())).hosts[0].facts.authentik_forward_auth_address).toBe("127.0.0.1:9000");
});

test("Caddy lets in the right group alone, and no client can name the user", async () => {
  const forged =
    "-H 'Remote-User: forged' -H 'remote-groups: staff' -H 'Remote_User: forged' -H 'Remote-Other: forged' -H 'X-Authentik-Username: forged'";
  const as = (groups) => get("whoami.example/", forged, `-b 'session=member:${groups}'`);
  expect(await get("whoami.example/", forged)).toBe("302");
  for (const groups of ["guests", "staffing|not-staff", ""]) expect(await as(groups)).toBe("403");
  const [inside, health] = [await as("guests|staff"), await get("whoami.example/health", forged)];
  expect(inside).toMatch(/^Remote-Groups: guests\|staff$.*^Remote-User: member$.*200$/ms);
  expect(health).toMatch(/^GET \/health .*200$/s);
  expect(inside + health).not.toContain("forged");
  expect(await get("whoami.example/health/../admin")).toBe("302");
  expect(await get("whoami.example/admin/../health")).toMatch(/^GET \/health /);
  expect(await get("whoami.example/outpost.goauthentik.io/callback")).toBe("200");
});

const pair = host.project({
  "playbooks/site.yml": [
    {
      hosts: "all",
      roles: [
        { role: "podman", podman_auto_update: true, podman_network: "shared", podman_network_subnet: "10.89.7.0/24" },
        ...["one", "two"].map((name, index) => ({
          role: "service",
          service_name: name,
          service_image: image,
          service_port: 8091 + index,
          service_env: { PORT: 8091 + index },
          service_valkey_db: 2 + index,
          service_domain: `http://{{default ${name}_domain "${name}"}}.example`,
          service_health_path: "/",
          service_auth: "oidc",
          service_oidc_issuer: "https://auth.example/",
          service_oidc_client_secret: `secret-of-${name}`,
        })),
        ...["postgresql", "valkey", "caddy"],
      ],
    },
  ],
});

test("two apps share a host, and neither can read the other's database or env file", async () => {
  await appliesOnce(pair, { vars: common });
  expect(await get("one.example/as/one/one")).toMatch(/200$/);
  expect(await get("one.example/as/one/two")).toMatch(/permission denied for database "two"/);
  expect(await get("one.example/as/two/two")).toMatch(/Peer authentication failed/);
  expect((await host.try("runuser -u one -- cat /opt/two/two-app.env")).output).toMatch(/Permission denied/);
  expect(await host.sh("podman exec one-app env | grep OIDC | sort")).toBe(
    "OIDC_CLIENT_ID=one\nOIDC_CLIENT_SECRET=secret-of-one\nOIDC_ISSUER=https://auth.example/",
  );
  expect(await host.sh("systemctl is-active podman-auto-update.timer; podman network inspect shared")).toContain(
    "10.89.7.0/24",
  );
});

test("both reach the sockets after the servers restart", async () => {
  const before = await host.invocations("one-app", "two-app");
  await host.sh("systemctl restart postgresql@17-main valkey-server");
  for (const name of ["one", "two"]) expect(await get(`${name}.example/`)).toMatch(/200$/);
  expect(await host.invocations("one-app", "two-app")).toBe(before);
});

test("a changed site reloads Caddy, and one that clashes with another is rolled back", async () => {
  const before = await host.invocations("caddy");
  expect(summary(await ok(pair.apply({ vars: { ...common, one_domain: "first" } })))).toEqual([
    "update file /etc/caddy/sites/one.caddy",
    "reload caddy.service",
  ]);
  expect((await pair.apply({ vars: { ...common, one_domain: "two" } })).hosts[0].status).toBe("rolled_back");
  expect(await get("first.example/")).toMatch(/200$/);
  expect(await host.invocations("caddy")).toBe(before);
});

test("all of it comes back after a reboot", async () => {
  await survivesReboot(host, apps);
  await ok(pair.verify({ vars: { ...common, one_domain: "first" } }));
});
