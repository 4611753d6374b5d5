import { Problem } from "../../common/diagnostic.js";
import type { Maybe } from "../../common/value.js";
import { bareName, homeOf, secretAt } from "../../formats/quadlet/names.js";
import type { LiveNetwork, LiveVolume } from "../../formats/quadlet/objects.js";
import { type Script, sh } from "../../formats/shell.js";
import { inManager } from "../manager.js";
import { defineProbe, MANY, type Query } from "../probe.js";
import type { Reply } from "../shell.js";

// The keys of these probes are as those of units: a name, after `HOME/` for a user's Podman.
// Where Podman is not installed yet, or the user does not exist, nothing exists.

/** Asking a Podman that has never run would make its storage, and a plan must leave no trace. */
export function ifUsed(home: string, script: Script): Script {
  const storage = home === "" ? sh`true` : sh`[ -e .local/share/containers ] || [ -e .config/containers/storage.conf ]`;
  return inManager(home, sh`if cd && { ${storage}; }; then ${script}; fi`);
}

/** A user's first call of Podman leaves a process behind, so only root's Podman is asked from inside a pipe. */
export const isRootful = ([home]: readonly string[]): boolean => home === "";

/** What Podman says of a name that it does not have. A release before 4.7 cannot show a secret, and so has none for us. */
const NOT_THERE = /no such|not found|not known|unable to find|no secret with|--showsecret/i;

/** What Podman has printed about some names. It fails for those that it lacks too, so only its other errors count. */
export function found({ status, stdout, stderr }: Reply, what: string): string {
  const errors = stderr
    .split("\n")
    .filter((line) => /^(Error:|Failed to obtain podman configuration)/.test(line) && !NOT_THERE.test(line));
  if (status !== 0 && errors.length > 0) throw new Problem("host", `cannot read ${what}`, { output: stderr });
  return stdout.toString();
}

function inspect<T>(kind: string, nameOf: (found: T) => string): (key: string) => Query<T | null> {
  return defineProbe<T | null>({
    name: `Podman's ${kind}s`,
    batch: MANY,
    partition: homeOf,
    script: (keys) => ifUsed(homeOf(keys[0] ?? ""), sh`podman ${kind} inspect -- ${keys.map(bareName)}`),
    parse(reply, keys) {
      const all = (JSON.parse(found(reply, `Podman's ${kind}s`).trim() || "[]") ?? []) as T[];
      return keys.map((key) => all.find((each) => nameOf(each) === bareName(key)) ?? null);
    },
  });
}

export const networkNamed = inspect<LiveNetwork & { name: string }>("network", ({ name }) => name);
export const volumeNamed = inspect<LiveVolume & { Name: string; Mountpoint: string }>("volume", ({ Name }) => Name);

/** The ID of the image that a name or an ID stands for. The key is JSON: the home, the image, and Podman's global options. */
const imageId = defineProbe<Maybe<string> | null>({
  name: "images",
  batch: 1,
  script([key = "[]"]) {
    const [home = "", image = "", ...global] = JSON.parse(key) as string[];
    return ifUsed(home, sh`podman ${global} image inspect --format '{{.Id}}' -- ${image}`);
  },
  parse: (reply) => [/^[\da-f]{64}$/m.exec(found(reply, "Podman's images"))?.[0] ?? null],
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
  parse(reply, paths) {
    const values = new Map(
      [...found(reply, "Podman's secrets").matchAll(/^(\S+) ([\da-f]*)$/gm)].map(([, name, hex = ""]) => [
        name,
        Buffer.from(hex, "hex"),
      ]),
    );
    return paths.map((path) => values.get(bareName(path)) ?? null);
  },
});

/** A secret's labels. The key is its `secretPath`. */
export const secretLabels = defineProbe<Readonly<Record<string, string>>>({
  name: "a secret's labels",
  batch: 1,
  script: ([path = ""]) =>
    ifUsed(secretAt(path)?.home ?? "", sh`podman secret inspect --format '{{json .Spec.Labels}}' -- ${bareName(path)}`),
  parse: (reply) => [JSON.parse(found(reply, "a secret's labels").trim() || "{}") ?? {}],
});
