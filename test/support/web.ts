/** The role `web`: a container that serves the `version` that its environment had when it started. */
export function webRole(name, port) {
  return {
    "playbooks/site.yml": [{ hosts: "all", roles: ["web"] }],
    "roles/web/defaults/main.yml": {
      version: "v1",
      unit: name,
      port,
      image: "localhost/busybox:latest",
      serve: "exec httpd -f -p 80 -h /tmp",
      more: [],
    },
    "roles/web/tasks/main.yml": [
      { env_file: { dest: `/srv/${name}.env`, vars: { VERSION: "{{version}}" } } },
      {
        quadlet: {
          name: "{{unit}}.container",
          sections: {
            Container: {
              Image: "{{image}}",
              Pull: "never",
              Exec: ["sh", "-c", "echo $VERSION > /tmp/index.html; {{serve}}"],
              EnvironmentFile: `/srv/${name}.env`,
              PublishPort: "127.0.0.1:{{port}}:80",
              RunInit: true,
            },
            Service: { Restart: "always" },
            Install: { WantedBy: "multi-user.target" },
          },
        },
      },
      { meta: "flush_handlers" },
      { shell: "{{item}}", loop: "{{more}}" },
    ],
    "roles/web/checks/main.yml": [{ http: { url: "http://127.0.0.1:{{port}}/", contains: "v" }, timeout: 3 }],
  };
}

/** A script that succeeds if that container serves `version`, and no run is unfinished. */
export function serves(port, version) {
  return `test "$(curl --silent --max-time 5 127.0.0.1:${port})" = ${version} && test ! -e /var/lib/tsdeploy/journal`;
}
