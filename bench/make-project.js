#!/usr/bin/env node
// Writes a project with one role that publishes a group's GID, and APPS roles that each run a container with it.
//
//   make-project.js DIR APPS SSH_KEY ADDRESS...
//
// Each host needs the image localhost/busybox:latest. The variable app01_greeting is in the first app's env file.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { stringify } from "yaml";

const [dir, count, key, ...addresses] = process.argv.slice(2);
if (addresses.length === 0) {
  console.error("usage: make-project.js DIR APPS SSH_KEY ADDRESS...");
  process.exit(2);
}

function write(path, content) {
  mkdirSync(dirname(join(dir, path)), { recursive: true });
  writeFileSync(join(dir, path), typeof content === "string" ? content : stringify(content, { version: "1.1" }));
}

const numbered = (prefix, index, width) => prefix + String(index + 1).padStart(width, "0");
const apps = Array.from({ length: Number(count) }, (_, index) => numbered("app", index, 2));
const hosts = Object.fromEntries(
  addresses.map((address, index) => [numbered("host", index, 3), { ansible_host: address }]),
);

write("inventories/bench.yml", { all: { vars: { ansible_user: "root", ansible_ssh_private_key_file: key }, hosts } });
write("playbooks/site.yml", [{ hosts: "all", gather_facts: false, roles: ["infra", ...apps] }]);
write("roles/infra/tasks/main.yml", [
  { group: { name: "clients", system: true }, register: "clients" },
  { set_fact: { client_gid: "{{ clients.gid }}" } },
  { file: { path: "/srv/sockets", state: "directory", group: "clients", mode: "0770" } },
  { file: { path: "/etc/containers/systemd", state: "directory", mode: "0755" } },
]);

for (const [index, app] of apps.entries()) {
  const owned = { owner: app, group: app };
  const notify = `restart ${app}`;
  write(`roles/${app}/defaults/main.yml`, { [`${app}_greeting`]: "hello" });
  write(`roles/${app}/handlers/main.yml`, [{ name: notify, systemd: { name: app, state: "restarted" } }]);
  write(`roles/${app}/tasks/main.yml`, [
    { group: { name: app, system: true } },
    {
      user: { name: app, group: app, groups: ["clients"], append: true, system: true, create_home: false },
      register: "account",
    },
    { file: { path: `/opt/${app}/{{ item }}`, state: "directory", ...owned, mode: "0750" }, loop: ["www", "data"] },
    { template: { src: "env", dest: `/opt/${app}/app.env`, ...owned, mode: "0600" }, notify },
    { template: { src: "page", dest: `/opt/${app}/www/index.html`, mode: "0644" } },
    {
      template: { src: "unit", dest: `/etc/containers/systemd/${app}.container`, mode: "0644" },
      notify,
      register: "unit",
    },
    { systemd: { daemon_reload: true }, when: "unit.changed" },
    { systemd: { name: app, state: "started" } },
  ]);
  write(`roles/${app}/templates/env`, `GREETING={{ ${app}_greeting }}\n`);
  write(`roles/${app}/templates/page`, `${app} on {{ inventory_hostname }}\n`);
  const container = {
    Image: "localhost/busybox:latest",
    Exec: `httpd -f -h /www -p 127.0.0.1:${8001 + index}`,
    User: "{{ account.uid }}:{{ account.group }}",
    GroupAdd: "{{ client_gid }}",
    EnvironmentFile: `/opt/${app}/app.env`,
    Volume: `/opt/${app}/www:/www:ro`,
    Network: "host",
    RunInit: true,
  };
  const settings = Object.entries(container).map(([name, value]) => `${name}=${value}\n`);
  write(
    `roles/${app}/templates/unit`,
    `[Container]\n${settings.join("")}[Service]\nRestart=always\n[Install]\nWantedBy=multi-user.target\n`,
  );
}
