import { sectionOf } from "./names.js";
import type { Service } from "./unit-set.js";

export interface Pull {
  readonly image: string;
  /** Podman's own options, which come before `pull`. */
  readonly global: readonly string[];
  readonly options: readonly string[];
  /** The unit pulls even when the host has the image. */
  readonly always: boolean;
  /** If the pull fails, the image that the host has will do. */
  readonly optional: boolean;
  /** `NAME=value`, from `[Service]`. */
  readonly environment: readonly string[];
}

const IMAGE_KEYS: Record<string, string> = {
  AuthFile: "authfile",
  CertDir: "cert-dir",
  Creds: "creds",
  TLSVerify: "tls-verify",
  Arch: "arch",
  OS: "os",
  Variant: "variant",
  DecryptionKey: "decryption-key",
  Retry: "retry",
};
const PULL_OPTION = /^--(authfile|cert-dir|creds|arch|os|variant|platform|decryption-key|retry)(=|$)|^--tls-verify/;

/** The pulls that starting a service would make. `text` gives a file that it reads, for a `.kube`'s YAML. */
export function pullsOf({ type, unit, reads }: Service, text: (path: string) => string | undefined): Pull[] {
  const section = sectionOf(type);
  const args = unit.words(section, "PodmanArgs");
  const policy =
    unit.last(section, type === "image" ? "Policy" : "Pull") ??
    /--pull[= ](\w+)/.exec(args.join(" "))?.[1] ??
    (type === "image" ? "always" : "missing");
  const inYaml = (): string[] =>
    reads.flatMap((path) =>
      [...(text(path) ?? "").matchAll(/(?:^[\s-]*|[{,]\s*)["']?image["']?:\s*["']?([^\s"',}]+)/gm)].map(
        ([, image = ""]) => image,
      ),
    );
  const images =
    type === "kube" ? inYaml() : type === "container" || type === "image" ? [unit.last(section, "Image") ?? ""] : [];
  const options = [
    ...Object.entries(IMAGE_KEYS).flatMap(([key, option]) =>
      unit.all(section, key).map((value) => `--${option}=${key === "TLSVerify" ? unit.flag(section, key) : value}`),
    ),
    ...args.filter(
      (arg, index) =>
        PULL_OPTION.test(arg) || /^--(?!tls)[\w-]+$/.test(PULL_OPTION.exec(args[index - 1] ?? "")?.[0] ?? ""),
    ),
  ];
  const global = [
    ...unit.all(section, "ContainersConfModule").map((module) => `--module=${module}`),
    ...unit.words(section, "GlobalArgs"),
  ];
  const environment = unit
    .words("Service", "Environment")
    .filter((each) => /^(REGISTRY_AUTH_FILE|(https?|no)_proxy)=/i.test(each));
  // What only systemd can fill in, and what another unit provides, is left to the start.
  if (policy === "never" || /[%$]/.test([...options, ...environment].join())) return [];
  return images
    .filter((image) => /^[\w][\w.:/@-]*$/.test(image) && !/\.(image|build)$/.test(image))
    .map((image) => ({
      image,
      global,
      options,
      environment,
      optional: policy === "newer",
      always: policy !== "missing" && !image.startsWith("localhost/"),
    }));
}

/** An image's name without its tag or digest. */
export function repositoryOf(image: string): string {
  return image.replace(/(:[^/:@]+)?(@.*)?$/, "");
}
