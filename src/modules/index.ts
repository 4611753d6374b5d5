import type { Catalogue } from "../project/loader.js";
import { HANDOVER } from "../project/model.js";
import { authorizedKey } from "./accounts/authorized-key.js";
import { getent } from "./accounts/getent.js";
import { group } from "./accounts/group.js";
import { user } from "./accounts/user.js";
import { blockinfile } from "./files/blockinfile.js";
import { butane } from "./files/butane.js";
import { copy } from "./files/copy.js";
import { envFile } from "./files/env-file.js";
import { fetch } from "./files/fetch.js";
import { file } from "./files/file.js";
import { find } from "./files/find.js";
import { getUrl } from "./files/get-url.js";
import { git } from "./files/git.js";
import { iniFile } from "./files/ini-file.js";
import { lineinfile } from "./files/lineinfile.js";
import { replaceText } from "./files/replace.js";
import { slurp } from "./files/slurp.js";
import { stat } from "./files/stat.js";
import { tempfile } from "./files/tempfile.js";
import { template } from "./files/template.js";
import { unarchive } from "./files/unarchive.js";
import { assert } from "./flow/assert.js";
import { debug } from "./flow/debug.js";
import { fail } from "./flow/fail.js";
import { pause } from "./flow/pause.js";
import { setFact } from "./flow/set-fact.js";
import { validateArgumentSpec } from "./flow/validate-argument-spec.js";
import { handover } from "./handover.js";
import type { Module } from "./module.js";
import { firewalld } from "./network/firewalld.js";
import { hostname } from "./network/hostname.js";
import { nmcli } from "./network/nmcli.js";
import { ufw } from "./network/ufw.js";
import { uri } from "./network/uri.js";
import { waitFor } from "./network/wait-for.js";
import { aptRepository } from "./packages/apt-repository.js";
import { deb822Repository } from "./packages/deb822-repository.js";
import { dnf } from "./packages/dnf.js";
import { packages } from "./packages/package.js";
import { packageFacts } from "./packages/package-facts.js";
import { yumRepository } from "./packages/yum-repository.js";
import { podmanContainer } from "./podman/podman-container.js";
import { podmanImage } from "./podman/podman-image.js";
import { podmanInfo } from "./podman/podman-info.js";
import { podmanLogin } from "./podman/podman-login.js";
import { podmanNetwork } from "./podman/podman-network.js";
import { podmanPod } from "./podman/podman-pod.js";
import { podmanSecret } from "./podman/podman-secret.js";
import { podmanVolume } from "./podman/podman-volume.js";
import { quadlet } from "./podman/quadlet.js";
import { postgresqlDb } from "./postgresql/postgresql-db.js";
import { postgresqlPrivs } from "./postgresql/postgresql-privs.js";
import { postgresqlUser } from "./postgresql/postgresql-user.js";
import { asyncStatus } from "./programs/async-status.js";
import { command } from "./programs/command.js";
import { raw } from "./programs/raw.js";
import { shell } from "./programs/shell.js";
import { seboolean } from "./selinux/seboolean.js";
import { sefcontext } from "./selinux/sefcontext.js";
import { cron } from "./system/cron.js";
import { modprobe } from "./system/modprobe.js";
import { mount } from "./system/mount.js";
import { reboot } from "./system/reboot.js";
import { setup } from "./system/setup.js";
import { sysctl } from "./system/sysctl.js";
import { timezone } from "./system/timezone.js";
import { virt } from "./system/virt.js";
import { serviceFacts } from "./systemd/service-facts.js";
import { systemd } from "./systemd/systemd.js";
import { unit } from "./systemd/unit.js";

const ALL: readonly Module<unknown>[] = [
  aptRepository,
  assert,
  asyncStatus,
  authorizedKey,
  blockinfile,
  butane,
  command,
  copy,
  cron,
  deb822Repository,
  debug,
  dnf,
  envFile,
  fail,
  fetch,
  file,
  find,
  firewalld,
  getent,
  getUrl,
  git,
  group,
  hostname,
  iniFile,
  lineinfile,
  modprobe,
  mount,
  nmcli,
  packageFacts,
  packages,
  pause,
  podmanContainer,
  podmanImage,
  ...podmanInfo,
  podmanLogin,
  podmanNetwork,
  podmanPod,
  podmanSecret,
  podmanVolume,
  postgresqlDb,
  postgresqlPrivs,
  postgresqlUser,
  quadlet,
  raw,
  reboot,
  replaceText,
  seboolean,
  sefcontext,
  serviceFacts,
  setFact,
  setup,
  shell,
  slurp,
  stat,
  sysctl,
  systemd,
  tempfile,
  template,
  timezone,
  ufw,
  unarchive,
  unit,
  uri,
  user,
  validateArgumentSpec,
  virt,
  waitFor,
  yumRepository,
];

/** By the name of their schema. */
export const modules: ReadonlyMap<string, Module<unknown>> = new Map(
  ALL.map((module) => [`modules/${module.names[0]}`, module]),
);

/** The module that runs an action with this schema. A directive has none. */
export function moduleFor(schema: string): Module<unknown> | undefined {
  return schema === HANDOVER ? handover : modules.get(schema);
}

/** Ansible redirects `ansible.builtin.NAME` for the modules that it once had itself. */
export function moduleCatalogue(ansible: boolean): Catalogue {
  return new Map(
    [...modules]
      .filter(([, { ansibleOnly }]) => ansible || !ansibleOnly)
      .flatMap(([schema, { names, collection }]) => {
        const prefixes = collection
          ? [
              "",
              `${collection}.`,
              "ansible.legacy.",
              ...(collection === "containers.podman" ? [] : ["ansible.builtin."]),
            ]
          : [""];
        return names.flatMap((name) => prefixes.map((prefix) => [prefix + name, schema] as const));
      }),
  );
}

/** The schemas of the modules that Ansible has too, but for those that work on our own variables. */
export const alsoInAnsible: ReadonlySet<string> = new Set(
  [...modules]
    .filter(([, { collection, acceptsUnknown, ansibleOnly }]) => collection && acceptsUnknown !== "all" && !ansibleOnly)
    .map(([schema]) => schema),
);
