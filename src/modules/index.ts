import type { Catalogue } from "../project/loader.js";
import { assert } from "./assert.js";
import { command } from "./command.js";
import { copy } from "./copy.js";
import { debug } from "./debug.js";
import { envFile } from "./env-file.js";
import { file } from "./file.js";
import { getent } from "./getent.js";
import { group } from "./group.js";
import type { Module } from "./module.js";
import { packages } from "./package.js";
import { podmanLogin } from "./podman-login.js";
import { podmanSecret } from "./podman-secret.js";
import { postgresqlDb } from "./postgresql-db.js";
import { postgresqlUser } from "./postgresql-user.js";
import { quadlet } from "./quadlet.js";
import { setFact } from "./set-fact.js";
import { shell } from "./shell.js";
import { systemd } from "./systemd.js";
import { template } from "./template.js";
import { unit } from "./unit.js";
import { user } from "./user.js";

const ALL: readonly Module<unknown>[] = [
  assert,
  command,
  copy,
  debug,
  envFile,
  file,
  getent,
  group,
  packages,
  podmanLogin,
  podmanSecret,
  postgresqlDb,
  postgresqlUser,
  quadlet,
  setFact,
  shell,
  systemd,
  template,
  unit,
  user,
];

/** By the name of their schema. */
export const modules: ReadonlyMap<string, Module<unknown>> = new Map(
  ALL.map((module) => [`modules/${module.names[0]}`, module]),
);

export const moduleCatalogue: Catalogue = new Map(
  [...modules].flatMap(([schema, { names, collection }]) =>
    names
      .flatMap((name) => (collection ? [name, `${collection}.${name}`] : [name]))
      .map((name) => [name, schema] as const),
  ),
);
