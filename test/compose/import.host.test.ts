import { expect, test } from "vitest";
import { converges } from "../support/harness.js";
import { sharedHost } from "../support/host.js";
import { ok, tsdeploy } from "../support/project.js";

const host = await sharedHost();

const COMPOSE = `
x-base: &base { image: localhost/busybox:latest, init: true, restart: unless-stopped }
services:
  web:
    <<: *base
    command: sh -c 'echo "$$GREETING $$FROM_FILE $$(wget -qO- api:8001) $$(cat /run/secrets/key)" > /tmp/index.html && exec httpd -f -h /tmp'
    ports: ["127.0.0.1:\${PORT:-8801}:80"]
    environment: { GREETING: "\${GREETING:-100% fine}" }
    env_file: web.env
    secrets: [key]
    depends_on: { api: { condition: service_healthy } }
  api:
    <<: *base
    entrypoint: [sh, -c]
    command: ["wget -qO /data/index.html db:8002/row && exec httpd -f -p 8001 -h /data"]
    volumes: [data:/data]
    healthcheck: { test: [CMD, wget, -qO-, "127.0.0.1:8001"], interval: 1s, retries: 30 }
    depends_on: { db: { condition: service_healthy } }
  db:
    <<: *base
    command: httpd -f -p 8002 -h /www
    volumes: [./www:/www:ro]
    healthcheck: { test: 'test "$$(wget -qO- 127.0.0.1:8002/row)" = row', interval: 1s, retries: 30 }
volumes: { data: }
secrets: { key: { file: ./key.txt } }
`;

test.each([
  ["shop", [], 8801],
  ["podded", ["--pod"], 8802],
])("a Compose file of three services imports as %s %j, applies and answers", async (role, flags, port) => {
  const project = host.project({
    "compose.yml": COMPOSE,
    "web.env": '# a comment\nFROM_FILE="two words" # and another\n',
    "www/row": "row",
    "key.txt": "sesame",
    "playbooks/site.yml": [{ hosts: "all", roles: [role] }],
  });
  expect(
    await tsdeploy(["import", "compose", "compose.yml", "--role", role, ...flags], { cwd: project.root }),
  ).toMatchObject({ status: 0, stdout: `wrote roles/${role}\n` });
  await converges(project, { vars: flags.length > 0 ? { [`${role}_port`]: port } : {}, undo: false });
  expect(await host.sh(`curl --silent --retry 10 --retry-delay 1 --retry-all-errors 127.0.0.1:${port}`)).toBe(
    "100% fine two words row sesame",
  );
  expect(await host.sh(`podman inspect -f '{{len .Pod}}' ${role}-web`)).toBe(flags.length > 0 ? "64" : "0");
  // Their health checks would run every second for the rest of the tests.
  await ok(project.tasks([]).apply());
});
