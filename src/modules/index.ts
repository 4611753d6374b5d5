import type { Catalogue } from "../project/loader.js";
import { HANDOVER } from "../project/model.js";
import { assert } from "./assert.js";
import { asyncStatus } from "./async-status.js";
import { authorizedKey } from "./authorized-key.js";
import { blockinfile } from "./blockinfile.js";
import { butane } from "./butane.js";
import { command } from "./command.js";
import { copy } from "./copy.js";
import { debug } from "./debug.js";
import { dnf } from "./dnf.js";
import { envFile } from "./env-file.js";
import { fail } from "./fail.js";
import { file } from "./file.js";
import { firewalld } from "./firewalld.js";
import { getent } from "./getent.js";
import { group } from "./group.js";
import { handover } from "./handover.js";
import { hostname } from "./hostname.js";
import { lineinfile } from "./lineinfile.js";
import type { Module } from "./module.js";
import { mount } from "./mount.js";
import { nmcli } from "./nmcli.js";
import { packages } from "./package.js";
import { pause } from "./pause.js";
import { podmanLogin } from "./podman-login.js";
import { podmanSecret } from "./podman-secret.js";
import { postgresqlDb } from "./postgresql-db.js";
import { postgresqlPrivs } from "./postgresql-privs.js";
import { postgresqlUser } from "./postgresql-user.js";
import { quadlet } from "./quadlet.js";
import { reboot } from "./reboot.js";
import { replaceText } from "./replace.js";
import { sefcontext } from "./sefcontext.js";
import { setFact } from "./set-fact.js";
import { setup } from "./setup.js";
import { shell } from "./shell.js";
import { slurp } from "./slurp.js";
import { stat } from "./stat.js";
import { sysctl } from "./sysctl.js";
import { systemd } from "./systemd.js";
import { template } from "./template.js";
import { timezone } from "./timezone.js";
import { unit } from "./unit.js";
import { uri } from "./uri.js";
import { user } from "./user.js";
import { virt } from "./virt.js";
import { waitFor } from "./wait-for.js";

const ALL: readonly Module<unknown>[] = [
  assert,
  asyncStatus,
  authorizedKey,
  blockinfile,
  butane,
  command,
  copy,
  debug,
  dnf,
  envFile,
  fail,
  file,
  firewalld,
  getent,
  group,
  hostname,
  lineinfile,
  mount,
  nmcli,
  packages,
  pause,
  podmanLogin,
  podmanSecret,
  postgresqlDb,
  postgresqlPrivs,
  postgresqlUser,
  quadlet,
  reboot,
  replaceText,
  sefcontext,
  setFact,
  setup,
  shell,
  slurp,
  stat,
  sysctl,
  systemd,
  template,
  timezone,
  unit,
  uri,
  user,
  virt,
  waitFor,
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
