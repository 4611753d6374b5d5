import type { Catalogue } from "../project/loader.js";
import { assert } from "./assert.js";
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
import { hostname } from "./hostname.js";
import { lineinfile } from "./lineinfile.js";
import type { Module } from "./module.js";
import { mount } from "./mount.js";
import { nmcli } from "./nmcli.js";
import { packages } from "./package.js";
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

export const moduleCatalogue: Catalogue = new Map(
  [...modules].flatMap(([schema, { names, collection }]) =>
    names
      .flatMap((name) => (collection ? [name, `${collection}.${name}`, `ansible.legacy.${name}`] : [name]))
      .map((name) => [name, schema] as const),
  ),
);
