import { Problem } from "../../common/diagnostic.js";
import { bareName, homeOf, unitKey } from "../../formats/quadlet/names.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { isUnusedFunction } from "../container-scripts.js";
import { defineProbe, type Query } from "../probe.js";
import type { Reply } from "../shell.js";
import { ifUsed, isRootful } from "./podman.js";

export interface HealthCheck {
  readonly status: "starting" | "healthy" | "unhealthy";
  readonly command: readonly string[];
  /** In seconds: how long one try may take, and how long Podman may take to call a new container unhealthy. */
  readonly timeout: number;
  readonly patience: number;
  /** What its last try printed. */
  readonly output: string;
}

export interface Container {
  readonly id: string;
  readonly name: string;
  /** The key of the unit that made it. */
  readonly unit: string | undefined;
  readonly pod: string | undefined;
  /** `infra` only holds a pod or a service together. `init` runs to its end before the others of its pod. */
  readonly role: "app" | "infra" | "init";
  readonly image: { readonly name: string; readonly id: string };
  /** The folder of Podman's storage. */
  readonly storage: string;
  readonly running: boolean;
  readonly exitCode: number;
  /** How often Podman itself has restarted it. */
  readonly restarts: number;
  /** When it was made and when it last started, in seconds since 1970, and the seconds since that start. */
  readonly created: number;
  readonly started: number;
  readonly age: number;
  /** `volume` is undefined for a bind mount. */
  readonly mounts: readonly { readonly target: string; readonly source: string; readonly volume: string | undefined }[];
  readonly networks: readonly string[];
  readonly health: HealthCheck | undefined;
}

/** The parts of `podman container inspect` that are used. Durations are in nanoseconds. */
interface Inspected {
  Id: string;
  Name: string;
  Created: string;
  Image: string;
  ImageName: string;
  StaticDir?: string;
  IsInfra?: boolean;
  IsService?: boolean;
  RestartCount: number;
  Mounts?: { Type: string; Name?: string; Source: string; Destination: string }[] | null;
  NetworkSettings?: { Networks?: Record<string, unknown> | null };
  State: {
    Running: boolean;
    ExitCode: number;
    StartedAt: string;
    Health?: { Status: string; Log?: { Output: string }[] | null };
  };
  Config: {
    Labels?: Record<string, string> | null;
    Annotations?: Record<string, string> | null;
    Healthcheck?: { Test?: string[]; Interval?: number; Timeout?: number; StartPeriod?: number; Retries?: number };
  };
}

const NANOSECONDS = 1e9;

function healthOf({ State, Config }: Inspected): HealthCheck | undefined {
  const {
    Test: [kind = "NONE", ...words] = [],
    Interval = 0,
    Timeout = 0,
    StartPeriod = 0,
    Retries = 3,
  } = Config.Healthcheck ?? {};
  if (kind === "NONE" || kind === "") return undefined;
  const command = kind === "CMD-SHELL" ? ["/bin/sh", "-c", words.join(" ")] : kind === "CMD" ? words : [kind, ...words];
  const said = State.Health?.Status;
  return {
    status: said === "healthy" || said === "unhealthy" ? said : "starting",
    command,
    timeout: Timeout / NANOSECONDS || 30,
    patience: (StartPeriod + Interval * Retries) / NANOSECONDS,
    output: State.Health?.Log?.at(-1)?.Output ?? "",
  };
}

// A user who has no runtime folder yet runs nothing. A container may go between the two commands. Podman then prints the others, and fails.
const list: Script = sh`command -v podman > /dev/null && [ -d "\${XDG_RUNTIME_DIR:-/run}" ] || exit 0
  rows=$(podman ps --all --pod --no-trunc --format '{{.ID}} {{.PodName}}') || { echo failed; exit 1; }
  [ -n "$rows" ] || exit 0
  date +%s; printf '%s\n\n' "$rows"
  set --; while read -r id _; do set -- "$@" "$id"; done << END
$rows
END
  podman container inspect -- "$@" || podman ps --all > /dev/null || echo failed`;

function parse({ stdout, stderr }: Reply, [home = ""]: readonly string[]): Container[][] {
  const text = stdout.toString();
  if (text.endsWith("failed\n")) throw new Problem("host", "cannot list Podman's containers", { output: stderr });
  const end = text.indexOf("\n\n");
  const [now, ...rows] = text.slice(0, end).split("\n");
  const pods = new Map(rows.map((row) => row.split(" ") as [string, string]));
  const found = (JSON.parse(text.slice(end + 1).trim() || "[]") ?? []) as Inspected[];
  const describe = (each: Inspected): Container => {
    const { Labels, Annotations } = each.Config;
    const started = Date.parse(each.State.StartedAt) / 1000;
    return {
      id: each.Id,
      name: each.Name,
      unit: Labels?.PODMAN_SYSTEMD_UNIT ? unitKey(home, Labels.PODMAN_SYSTEMD_UNIT) : undefined,
      pod: pods.get(each.Id) || undefined,
      role:
        each.IsInfra || each.IsService
          ? "infra"
          : Annotations?.["io.podman.annotations.init.container.type"]
            ? "init"
            : "app",
      image: { name: each.ImageName, id: each.Image },
      storage: (each.StaticDir ?? "").replace(/\/[^/]+\/[^/]+\/userdata$/, ""),
      running: each.State.Running,
      exitCode: each.State.ExitCode,
      restarts: each.RestartCount,
      created: Date.parse(each.Created) / 1000,
      started,
      age: Number(now) - started,
      mounts: (each.Mounts ?? []).map(({ Type, Name, Source, Destination }) => ({
        target: Destination,
        source: Source,
        volume: Type === "volume" ? Name : undefined,
      })),
      networks: Object.keys(each.NetworkSettings?.Networks ?? {}),
      health: healthOf(each),
    };
  };
  return [found.map(describe)];
}

/** Every container of one Podman. The key is its user's home, or empty for root's. */
export const containersIn = defineProbe<readonly Container[]>({
  name: "containers",
  isSlow: isRootful,
  batch: 1,
  script: ([home = ""]) => ifUsed(home, list),
  parse,
});

/** The same, or nothing if no container has a health check. Each such check has a timer, and looking for one costs no process. */
export const monitoredIn = defineProbe<readonly Container[]>({
  name: "the health of containers",
  batch: 1,
  script: ([home = ""]) =>
    ifUsed(
      home,
      sh`for timer in ${home === "" ? "/run" : sh`"$XDG_RUNTIME_DIR"`}/systemd/transient/????????????????????????????????????????????????????????????????*.timer; do
          [ -e "$timer" ] || exit 0
        done
        ${list}`,
    ),
  parse,
});

/** Podman gives a volume that nobody has named a random ID for a name. */
export function isAnonymous(volume: string | undefined): boolean {
  return /^[\da-f]{64}$/.test(volume ?? "");
}

const holdsData = defineProbe<boolean>({
  name: "the contents of a volume",
  batch: 1,
  script([key = "[]"]) {
    const [home = "", ...words] = JSON.parse(key) as string[];
    const script = lines(isUnusedFunction, sh`is_unused "$@" && echo empty`);
    return ifUsed(home, sh`${home !== "" && ["podman", "unshare"]} sh -c ${script.text} sh ${words}`);
  },
  parse: ({ stdout }) => [!stdout.includes("empty")],
});

/**
 * Whether a volume's folder holds files. With `of`, it is that container's anonymous volume, and what Podman has copied
 * there from the image does not count. A folder that cannot be read counts as full.
 */
export function volumeHoldsData(
  home: string,
  folder: string,
  of: Pick<Container, "created" | "started"> = { created: 0, started: 0 },
): Query<boolean> {
  return holdsData(JSON.stringify([home, folder, ...[of.created, of.started].map((time) => time.toFixed(3))]));
}

/** The paths that a container has added or changed in its own file system, outside its volumes. The key is as a unit's. */
export const writtenBy = defineProbe<readonly string[] | null>({
  name: "a container's own files",
  batch: 1,
  script: ([key = ""]) => ifUsed(homeOf(key), sh`podman container diff -- ${bareName(key)}`),
  parse: ({ status, stdout }) => [
    status === 0 ? [...stdout.toString().matchAll(/^[AC] (.+)$/gm)].map(([, path = ""]) => path) : null,
  ],
});
