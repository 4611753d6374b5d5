import { Problem } from "../../common/diagnostic.js";
import { unitKey } from "../../formats/quadlet/names.js";
import { type Script, sh } from "../../formats/shell.js";
import { defineProbe, succeeded } from "../probe.js";
import { ifUsed, isRootful } from "./podman.js";

export interface StoredImage {
  readonly id: string;
  /** Its tags, and `NAME@DIGEST` for each time that it was pulled by digest. */
  readonly names: readonly string[];
  readonly formerNames: readonly string[];
  readonly digests: readonly string[];
  readonly parent: string;
  readonly bytes: number;
}

/** The image of one container. `name` is what the container was made from, and may name another image by now. */
export interface ImageInUse {
  readonly unit: string | undefined;
  readonly name: string;
  readonly id: string;
  readonly running: boolean;
  readonly autoUpdates: boolean;
}

export interface ImageStore {
  readonly images: readonly StoredImage[];
  readonly uses: readonly ImageInUse[];
}

/** The parts of `podman ps` and `podman images` that are used. */
interface Listed {
  Id: string;
  Names?: string[] | null;
  Image: string;
  ImageID: string;
  IsInfra?: boolean;
  State: string;
  Labels?: Record<string, string> | null;
  History?: string[] | null;
  RepoDigests?: string[] | null;
  ParentId?: string;
  Size?: number;
}

const hasRun: Script = sh`command -v podman > /dev/null && [ -d "\${XDG_RUNTIME_DIR:-/run}" ] &&
  { [ "$(id -u)" != 0 ] || [ -e /run/libpod ] || [ -e /var/lib/containers/storage ]; }`;

/** The images of one Podman, and which containers use them. The key is its user's home, or empty for root's. */
export const imagesIn = defineProbe<ImageStore>({
  name: "the image store",
  isSlow: isRootful,
  batch: 1,
  script: ([home = ""]) =>
    ifUsed(
      home,
      // In a pipe, the two run side by side. Its status is that of its last part, so the first spoils its JSON if it fails.
      sh`${hasRun} || exit 0
        { podman images --all --format json || echo failed; } | { podman ps --all --format json < /dev/null; printf '\0'; cat; }`,
    ),
  parse(reply, [home = ""]) {
    if (home !== "" && /^stat: .*No such file/.test(reply.stderr)) return [{ images: [], uses: [] }];
    const [containers = [], images = []] = succeeded(reply, "Podman's images")
      .split("\0")
      .map((text) => {
        try {
          return (JSON.parse(text.trim() || "[]") ?? []) as Listed[];
        } catch {
          throw new Problem("host", "cannot read Podman's images", { output: reply.stderr || text });
        }
      });
    const stored = images.map(({ Id, Names, History, RepoDigests, ParentId = "", Size = 0 }): StoredImage => {
      return {
        id: Id,
        names: Names ?? [],
        formerNames: History ?? [],
        digests: RepoDigests ?? [],
        parent: ParentId,
        bytes: Size,
      };
    });
    const uses = containers.map(
      ({ Image, ImageID, IsInfra, State, Labels }): ImageInUse => ({
        unit: Labels?.PODMAN_SYSTEMD_UNIT && !IsInfra ? unitKey(home, Labels.PODMAN_SYSTEMD_UNIT) : undefined,
        name: Image,
        id: ImageID,
        running: State === "running",
        autoUpdates: ["registry", "image", "local"].includes(Labels?.["io.containers.autoupdate"] ?? ""),
      }),
    );
    // An image is listed once for each of its tags.
    return [{ images: [...new Map(stored.map((image) => [image.id, image])).values()], uses }];
  },
});

/** The image that a whole name, with its registry and tag, stands for. */
export function imageTagged(name: string, { images }: ImageStore): StoredImage | undefined {
  return images.find(({ names }) => names.includes(name));
}

/** The whole name under which the host has an image that a unit names, perhaps with no registry or tag. */
export function wholeName(written: string, { images }: ImageStore): string | undefined {
  const tagged = /:[^/]+$/.test(written) ? written : `${written}:latest`;
  const names = images.flatMap((image) => image.names);
  const wanted = [tagged, tagged.replace(/^docker\.io\/(?=[^/]+$)/, "docker.io/library/"), `localhost/${tagged}`];
  const namesRegistry = /^(localhost|[^/]*[.:][^/]*)\//.test(tagged);
  return (
    wanted.find((name) => names.includes(name)) ??
    (namesRegistry ? undefined : names.find((name) => name.replace(/^[^/]+\/(library\/)?/, "") === tagged))
  );
}

export const shortId = (id: string): string => id.slice(0, 12);
