import type { Maybe } from "../../common/value.js";
import { bareName, homeOf, secretAt } from "../../formats/quadlet/names.js";
import type { LiveNetwork, LiveVolume } from "../../formats/quadlet/objects.js";
import { type Script, sh } from "../../formats/shell.js";
import { inManager } from "../manager.js";
import { defineProbe, MANY, type Query } from "../probe.js";

// The keys of these probes are as those of units: a name, after `HOME/` for a user's Podman.
// Where Podman is not installed yet, or the user does not exist, nothing exists.

/** Asking a Podman that has never run would make its storage, and a plan must leave no trace. */
export function ifUsed(home: string, script: Script): Script {
  const storage = home === "" ? sh`true` : sh`[ -e .local/share/containers ] || [ -e .config/containers/storage.conf ]`;
  return inManager(home, sh`if cd && { ${storage}; }; then ${script}; fi`);
}

function inspect<T>(kind: string, nameOf: (found: T) => string): (key: string) => Query<T | null> {
  return defineProbe<T | null>({
    name: `Podman's ${kind}s`,
    batch: MANY,
    partition: homeOf,
    script: (keys) => ifUsed(homeOf(keys[0] ?? ""), sh`podman ${kind} inspect -- ${keys.map(bareName)}`),
    parse({ stdout }, keys) {
      // It lists those that exist, and complains of the rest.
      const found = (JSON.parse(stdout.toString().trim() || "[]") ?? []) as T[];
      return keys.map((key) => found.find((each) => nameOf(each) === bareName(key)) ?? null);
    },
  });
}

export const networkNamed = inspect<LiveNetwork & { name: string }>("network", ({ name }) => name);
export const volumeNamed = inspect<LiveVolume & { Name: string; Mountpoint: string }>("volume", ({ Name }) => Name);

/** The containers on a network that no unit runs. A pod's infra container belongs to its pod. */
export const strangersOn = defineProbe<readonly string[]>({
  name: "a network's containers",
  batch: 1,
  script: ([key = ""]) =>
    ifUsed(
      homeOf(key),
      sh`podman ps --all --filter ${`network=${bareName(key)}`} --format '{{.Names}} {{.IsInfra}} {{index .Labels "PODMAN_SYSTEMD_UNIT"}}'`,
    ),
  parse: ({ stdout }) => [[...stdout.toString().matchAll(/^(\S+) false *$/gm)].map(([, name = ""]) => name)],
});

/** The ID of the image that a name or an ID stands for. The key is JSON: the home, the image, and Podman's global options. */
const imageId = defineProbe<Maybe<string> | null>({
  name: "images",
  batch: 1,
  script([key = "[]"]) {
    const [home = "", image = "", ...global] = JSON.parse(key) as string[];
    return ifUsed(home, sh`podman ${global} image inspect --format '{{.Id}}' -- ${image}`);
  },
  parse: ({ stdout }) => [/^[\da-f]{64}$/m.exec(stdout.toString())?.[0] ?? null],
});

export function imageNamed(home: string, image: string, global: readonly string[] = []): Query<Maybe<string> | null> {
  return imageId(JSON.stringify([home, image, ...global]));
}

/** A secret's value. The key is its `secretPath`. */
export const secretValue = defineProbe<Maybe<Buffer> | null>({
  name: "Podman's secrets",
  batch: MANY,
  partition: (path) => secretAt(path)?.home ?? "",
  script: (paths) =>
    ifUsed(
      secretAt(paths[0] ?? "")?.home ?? "",
      sh`podman secret inspect --showsecret --format '{{.Spec.Name}} {{printf "%x" .SecretData}}' -- ${paths.map(bareName)}`,
    ),
  parse({ stdout }, paths) {
    const found = new Map(
      [...stdout.toString().matchAll(/^(\S+) ([\da-f]*)$/gm)].map(([, name, hex = ""]) => [
        name,
        Buffer.from(hex, "hex"),
      ]),
    );
    return paths.map((path) => found.get(bareName(path)) ?? null);
  },
});
