// Projects that are not the workload.

import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FIRST, faster, NONE, ONE, QUICK, SLOW, time } from "./figures.js";
import { medians } from "./measure.js";
import { ansible, folder, freshHosts, install, on, projectWith, sandbox, tsdeploy } from "./rig.js";

async function* rootless() {
  const user = "apps";
  const apps = Array.from({ length: 10 }, (_, index) => `app${index}`).flatMap((app) => {
    const dest = `/home/${user}/${app}.env`;
    const Container = {
      Image: "localhost/busybox:latest",
      Exec: "sleep 1d",
      RunInit: true,
      Network: "host",
      EnvironmentFile: dest,
    };
    return [
      { env_file: { dest, user, vars: { GREETING: `{{default ${app}_greeting "hello"}}` } } },
      { quadlet: { name: `${app}.container`, user, sections: { Container, Install: { WantedBy: "default.target" } } } },
    ];
  });
  const project = projectWith({ "playbooks/site.yml": [{ hosts: "all", tasks: apps }] }, await freshHosts(1));
  on(
    "target1",
    `useradd -m ${user}; cd /; podman save localhost/busybox:latest | env -u XDG_RUNTIME_DIR runuser -u ${user} -- podman load 2>&1`,
  );
  yield ["10 rootless apps, first apply", time(await tsdeploy("apply", project, FIRST))];
  const [idle] = await medians(QUICK, () => tsdeploy("apply", project, NONE));
  yield ["10 rootless apps, no change", time(idle)];
  const [one] = await medians(SLOW, (turn) => tsdeploy("apply", project, ONE, "-e", `app0_greeting=${turn}`));
  yield ["10 rootless apps, one change", time(one)];
}

/** `HUB` is a checkout of etsauer/home-automation-hub. BusyBox stands in for its five images, and /dev/null for its devices. */
async function* publicProject() {
  if (!process.env.HUB)
    return yield ["A public project", "not measured", "HUB names no checkout of etsauer/home-automation-hub"];
  const [address] = await freshHosts(1);
  const project = join(folder, "hub");
  cpSync(join(process.env.HUB, "ansible"), project, { recursive: true });
  const secrets = readFileSync(join(project, "group_vars/all/secrets.yml.example"), "utf8");
  const devices = "frigate_hailo_device: /dev/null\nfrigate_usb_device: /dev/zero\nha_db_mount: /opt/homeassistant\n";
  writeFileSync(
    join(project, "group_vars/all/secrets.yml"),
    secrets.replaceAll("REPLACE_ME", "made-up-value") + devices,
  );
  mkdirSync(join(project, "inventories"));
  const login = { ansible_host: address, ansible_user: "root", ansible_ssh_private_key_file: sandbox.privateKey };
  writeFileSync(join(project, "inventories/bench.yml"), JSON.stringify({ pi: { hosts: { hub: login } } }));
  const defaults = readdirSync(join(project, "roles")).map((role) =>
    readFileSync(join(project, "roles", role, "defaults/main.yml")),
  );
  const images = defaults.join("\n").match(/(?<=_image: )\S+/g);
  on(
    "target1",
    `set -e; ${install("cron")}; mkdir -p /opt/frigate/config /opt/homeassistant/config /mnt/lacie/frigate_media; cd /opt
    echo stand-in | tee frigate/config/config.yaml homeassistant/config/configuration.yaml homeassistant/home-assistant_v2.db
    podman create --name stand-in localhost/busybox:latest sh
    podman commit --quiet --change 'ENTRYPOINT ["sh", "-c", "trap exit TERM; sleep 1d & wait"]' stand-in localhost/stand-in
    podman rm stand-in; podman tag localhost/stand-in ${images.join(" ")}`,
  );

  // Ansible would need python3-apt to see that Podman is installed, and a sandbox host cannot get that.
  const playbook = join(project, "site.yml");
  writeFileSync(playbook, readFileSync(playbook, "utf8").replace(/^ *- role: podman\n/m, ""));
  await tsdeploy("apply", project, FIRST, playbook, "--ansible");
  const [ours, Mitogen, pipelining] = await medians(
    SLOW,
    () => tsdeploy("apply", project, NONE, playbook, "--ansible"),
    ...["mitogen", "pipelining"].map((mode) => () => ansible(mode, project, /changed=0/)),
  );
  yield ["home-automation-hub, no change", time(ours), ...faster(ours, { Mitogen, pipelining })];
}

export const otherProjects = { rootless, "public-project": publicProject };
