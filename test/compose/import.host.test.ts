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

const NOTES = `
services:
  migrate:
    image: localhost/busybox:latest
    command: sh -c 'echo migrated >> /state/log'
    volumes: [/srv/notes-state/new:/state]
  web:
    build: { context: web, args: [WORD] }
    init: true
    user: "1000:1000"
    command: [/show, "", ";", "\${TEXT}"]
    healthcheck: { test: [CMD, /ready], interval: 1s }
    volumes: ["\${DATA}:/data", /etc/hostname:/host:ro, /kept, /run/notes/socket:/socket]
    tmpfs: ["/scratch:uid=1000"]
    configs: [{ source: motd, target: /etc/motd }]
    networks: { default: { aliases: [www] } }
    depends_on: { migrate: { condition: service_completed_successfully } }
  wipe:
    image: localhost/busybox:latest
    profiles: [tools]
    command: rm -r /state/log
    volumes: [/srv/notes-state/new:/state]
networks:
  default: { driver_opts: { com.docker.network.bridge.name: br-notes, com.docker.network.driver.mtu: 1400 } }
configs:
  motd: { content: "hello \${WORD}" }
`;

test("an imported app is built, gets its folders and its exact words, and keeps its data through later applies", async () => {
  const project = host.project({
    "compose.yml": NOTES,
    ".env": "DATA=./data\nWORD=built\nTEXT='100% $HOME \"x\"'\n",
    "data/notes": "old",
    "data/journal": "stale",
    "web/Dockerfile": "FROM localhost/busybox:latest\nARG WORD\nCOPY $WORD /word\nCOPY --chmod=755 show ready /\n",
    "web/built": "built",
    "web/again": "again",
    "web/show": "#!/bin/sh\nprintf '<%s>' \"$@\" > /scratch/words; exec sleep 1000\n",
    "web/ready": "#!/bin/sh\ntest -s /scratch/words\n",
    "playbooks/site.yml": [{ hosts: "all", roles: ["notes"] }],
  });
  expect((await tsdeploy(["import", "compose", "--role", "notes"], { cwd: project.root })).status).toBe(0);
  await converges(project, { undo: false });
  const inside = (script, user = "1000") => host.sh(`podman exec --user ${user} notes-web sh -c '${script}'`);
  expect(await inside("cat /scratch/words /etc/motd /data/notes")).toBe('<><;><100% $HOME "x">hello builtold');
  expect(
    await host.sh("podman exec notes-web cat /word; echo; cat /srv/notes-state/new/log /sys/class/net/br-notes/mtu"),
  ).toBe("built\nmigrated\n1400");

  await inside("printf new > /data/notes; rm /data/journal");
  await inside("printf mine > /kept/file", "0");
  await ok(project.apply({ vars: { notes_word: "again" } }));
  expect(await inside("ls /data; cat /data/notes /kept/file /etc/motd")).toBe("notes\nnewminehello again");
  expect(await inside("cat /word")).toBe("again");
  await ok(project.tasks([]).apply());
  expect(await host.sh("cat /opt/notes/data/notes")).toBe("new");
});
