import { Problem } from "../../common/diagnostic.js";
import type { Pull } from "../../formats/quadlet/images.js";
import { lines, type Script, sh } from "../../formats/shell.js";
import { inManager } from "../manager.js";
import { claimingImages } from "../own-images.js";
import { defineProbe, type Query } from "../probe.js";

// These two ask registries, and move no tag. So a plan can use them, and a service that restarts meanwhile keeps its image.

export type RemoteImage = Pick<Pull, "image" | "global" | "options" | "environment"> & { readonly home: string };

/** How many images are asked for at once. */
const SIDE_BY_SIDE = 8;
const PULL_SECONDS = 3600;
const ACCESS_OPTION = /^--(authfile|cert-dir|creds|tls-verify)\b/;

/** A probe whose keys each have a script, and whose scripts run side by side. Their first answers stand for the run. */
function registryProbe(
  name: string,
  script: (image: RemoteImage) => Script,
  parse: (text: string, image: RemoteImage) => string | undefined,
): (image: RemoteImage) => Query<string> {
  const ask = defineProbe<string>({
    name,
    batch: SIDE_BY_SIDE,
    lasting: true,
    seconds: PULL_SECONDS,
    script: (keys) =>
      lines(
        sh`out=$(mktemp -d); trap 'rm -rf "$out"' EXIT`,
        ...keys.map(
          (key, at) => sh`(${script(JSON.parse(key) as RemoteImage)}) > "$out"/${at} 2> "$out"/${`${at}.said`} &`,
        ),
        sh`wait; cd "$out"; for at in ${keys.map((_, at) => at)}; do cat $at; printf '\0'; cat $at.said; printf '\0'; done`,
      ),
    parse({ stdout, stderr }, keys) {
      const fields = stdout.toString().split("\0");
      return keys.map((key, at) => {
        const image = JSON.parse(key) as RemoteImage;
        const found = parse(fields[2 * at] ?? "", image);
        if (found !== undefined) return found;
        const output = fields[2 * at + 1] || stderr;
        throw new Problem("registry", `cannot get ${image.image} from its registry`, {
          output,
          hint: "without --pull, the host's image is used",
        });
      });
    },
  });
  return ({ home, image, global, options, environment }) =>
    ask(JSON.stringify({ home, image, global, options, environment }));
}

function podman({ environment, global }: RemoteImage): Script {
  return sh`${environment.length > 0 && sh`export ${environment};`} podman ${global}`;
}

/** A pull's options with their values, each as one word. */
function joined({ options }: RemoteImage): string[] {
  return options.flatMap((word, at) =>
    word.startsWith("--") ? (options[at + 1]?.startsWith("--") === false ? `${word}=${options[at + 1]}` : word) : [],
  );
}

/** What a unit says of the platform, where it does not go by the host's. */
function platformOf(image: RemoteImage): Record<string, string | undefined> | undefined {
  const option = (name: string): string | undefined =>
    joined(image)
      .findLast((word) => word.startsWith(`--${name}=`))
      ?.slice(name.length + 3);
  const [os = option("os"), architecture = option("arch"), variant = option("variant")] =
    option("platform")?.split("/") ?? [];
  return architecture === undefined ? undefined : { os, architecture, variant };
}

/** The digest that a tag has in its registry, for the image's platform. A manifest list is the one way for Podman to ask for that alone. */
export const remoteDigest = registryProbe(
  "digests in registries",
  (image) =>
    inManager(
      image.home,
      sh`read -r list < /proc/sys/kernel/random/uuid; list=localhost/tsdeploy-asks-$list
        ${podman(image)} manifest create "$list" > /dev/null
        trap 'podman manifest rm "$list" > /dev/null' EXIT
        ${podman(image)} manifest add ${platformOf(image) && "--all"} ${joined(image).filter((word) => ACCESS_OPTION.test(word))} "$list" ${`docker://${image.image}`} > /dev/null
        ${podman(image)} manifest inspect "$list"`,
    ),
  (text, image) => {
    const { manifests = [] } = JSON.parse(text.trim() || "{}") as {
      manifests?: { digest: string; platform?: Record<string, string> }[];
    };
    const wanted = Object.entries(platformOf(image) ?? {}).filter(([, value]) => value !== undefined);
    return manifests.find(
      ({ platform }) => manifests.length === 1 || wanted.every(([key, value]) => platform?.[key] === value),
    )?.digest;
  },
);

/** The ID of an image that is named by its digest. The image is downloaded, and gets no tag. */
export const downloaded = registryProbe(
  "new images",
  (image) =>
    claimingImages(
      image.home,
      [image.image],
      inManager(image.home, sh`${podman(image)} pull --quiet ${image.options} -- ${image.image}`),
    ),
  (text) => /^[\da-f]{64}$/m.exec(text)?.[0],
);
