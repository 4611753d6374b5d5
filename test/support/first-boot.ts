import { sleeper } from "./host.js";
import { TestProject } from "./project.js";

/** A project with a GID fact, a Quadlet that uses it, and one of each other thing that a first boot can do. */
export function firstBootProject(name = "web1") {
  const files = {
    "playbooks/site.yml": [{ hosts: "all", vars: { butane_template: "host.bu", pin: 970 }, roles: ["app", "infra"] }],
    "templates/host.bu": `variant: fcos
version: 1.4.0
storage:
  files:
    - { path: /etc/motd.d/name, contents: { inline: "{{inventory_hostname}}" } }
`,
    "roles/infra/meta/main.yml": { exports: { client_gid: '{{gid "clients"}}' } },
    "roles/infra/tasks/main.yml": [
      { group: { name: "clients", system: true, gid: "{{default pin omit true}}" } },
      { file: { path: "/srv/sockets", state: "directory", group: "clients", mode: "0770" } },
      { sysctl: { name: "net.ipv4.ip_unprivileged_port_start", value: 80 } },
      { name: "Leave a mark", command: { cmd: "touch /srv/mark", creates: "/srv/mark" } },
    ],
    "roles/app/meta/main.yml": { requires: ["client_gid"] },
    "roles/app/tasks/main.yml": [
      { user: { name: "app", uid: 1500, groups: ["clients"] } },
      { env_file: { dest: "/srv/app.env", vars: { MOTD: "100% é $afe" } } },
      {
        quadlet: {
          name: "app.container",
          sections: sleeper(
            { GroupAdd: "{{client_gid}}", EnvironmentFile: "/srv/app.env" },
            { Install: { WantedBy: "multi-user.target" } },
          ),
        },
      },
      ...["system", "user"].map((scope) => ({
        unit: {
          name: "plain.service",
          enabled: true,
          ...(scope === "user" && { user: "app" }),
          sections: { Service: { ExecStart: "/bin/sleep 1d" }, Install: { WantedBy: "default.target" } },
        },
      })),
    ],
  };
  return new TestProject(files, [name]);
}
