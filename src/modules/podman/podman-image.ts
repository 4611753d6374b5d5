import { Problem } from "../../common/diagnostic.js";
import { member, toText, UNKNOWN, type ValueMap } from "../../common/value.js";
import { emit, lines, type Script, sh, splitWords } from "../../formats/shell.js";
import { inManager } from "../../host/manager.js";
import { claimingImages } from "../../host/own-images.js";
import { predict } from "../../host/probe.js";
import { imagesIn } from "../../host/probes/images.js";
import { hashOf } from "../../host/probes/paths.js";
import { imageNamed } from "../../host/probes/podman.js";
import type { Effects, HostContext, Module } from "../module.js";
import { tidy } from "../support/attributes.js";
import { BeyondUs } from "../support/beyond-us.js";
import { ensureSession } from "../support/rootless.js";
import { type ObjectArgs, objectModule } from "./support/object-module.js";
import { inPodman, inspected, reachableHome } from "./support/podman-user.js";
import type { QuadletTable } from "./support/quadlet-text.js";

type Args = ObjectArgs & {
  readonly tag?: string;
  readonly pull?: boolean;
  readonly force?: boolean;
  readonly path?: string;
  readonly build?: {
    readonly file?: string;
    readonly format?: string;
    readonly cache?: boolean;
    readonly target?: string;
    readonly extra_args?: string;
  };
  readonly arch?: string;
  readonly authfile?: string;
  readonly ca_cert_dir?: string;
  readonly validate_certs?: boolean;
  readonly username?: string;
  readonly password?: string;
};

const table: QuadletTable = {
  type: "image",
  keys: {
    arch: "Arch",
    authfile: "AuthFile",
    ca_cert_dir: "CertDir",
    password: "Creds",
    name: "Image",
    validate_certs: "TLSVerify",
  },
  derive: ({ username, password }): ValueMap =>
    password ? { password: `${toText(username ?? "")}:${toText(password)}` } : {},
};

/** The label in which the collection keeps the hash of the Containerfile that an image was built from. */
const RECIPE = "containerfile.hash";

export const podmanImage: Module<Args> = objectModule<Args>({
  table,
  check({ username, password, state, path, build, tag, name }) {
    if ((username === undefined) !== (password === undefined))
      throw new Problem("arguments", "username and password go together");
    if (path === undefined && (state === "build" || build !== undefined))
      throw new BeyondUs("arguments", "a build needs a path");
    if (state === "quadlet" && tag !== undefined && tag !== "latest" && !hasTag(name))
      throw new BeyondUs("arguments", "a Quadlet's tag goes into its name", { hint: `write name: ${name}:${tag}` });
  },
  *plan(args, host) {
    const { name, tag = "latest" } = args;
    const image =
      hasTag(name) || /^[\da-f]{12,64}$/.test(name) ? name : `${name}${tag.startsWith("sha256:") ? "@" : ":"}${tag}`;
    const home = reachableHome(host);
    if (home === undefined) return { result: { changed: UNKNOWN, image: UNKNOWN } };
    return yield* (args.state === "absent" ? remove : ensure)(image, home, args, host);
  },
});

function hasTag(name: string): boolean {
  return /[:@][^/]*$/.test(name);
}

function* remove(image: string, home: string, { force }: Args, host: HostContext): Effects {
  const id = host.see(imageNamed(home, image));
  if (id === null) return { result: { image: {} } };
  if (force && host.see(imagesIn(home)).uses.some((use) => use.id === id) && !host.uncertain)
    throw new BeyondUs("image-in-use", `a container uses the image ${image}`, { hint: "remove that container first" });
  const predicts = [predict(imageNamed(home, image), null), predict(inspected(home, "image", [image]), [])];
  yield* inPodman(
    home,
    { action: "delete", kind: "image", id: image, run: sh`podman rmi -- ${image} > /dev/null`, predicts },
    host,
  );
  return { result: { image: { state: "Deleted" } } };
}

function* ensure(image: string, home: string, args: Args, host: HostContext): Effects {
  const [named, details] = [imageNamed(home, image), inspected(home, "image", [image])];
  host.ask(named, details);
  const before = host.see(named);
  if (before !== null && host.predicted(named) && !args.force) return { result: { image: UNKNOWN } };
  const [found = {}] = host.see(details);
  const recipe = recipeHash(args, host);
  const built = member(found.Labels ?? {}, RECIPE);
  const outdated =
    (args.arch !== undefined && found.Architecture !== args.arch) || (recipe && built && built !== recipe);
  if (before !== null && !outdated && !args.force) return { result: { image: [found] } };
  if (args.path === undefined && args.pull === false && before === null) {
    host.missing(`the host has no image ${image}, and the task has pull: false`);
    return { result: { image: UNKNOWN } };
  }

  if (home !== "") yield* ensureSession(host);
  const command = lines(
    host.environment,
    args.path === undefined ? signedIn(image, args, pull(image, args)) : build(image, recipe, args),
  );
  const retag = typeof before === "string" && !image.includes("@") && sh`podman tag -- ${before} ${image}`;
  yield {
    action: args.path === undefined ? "pull" : before === null ? "create" : "update",
    kind: "image",
    id: image,
    reason: args.path === undefined ? undefined : `built from ${args.path}`,
    run: claimingImages(home, [image], inManager(home, command)),
    undo: retag ? { restore: inManager(home, retag) } : undefined,
    // A unit may leave out the tag "latest".
    predicts: [image, image.replace(/:latest$/, "")].map((name) => predict(imageNamed(home, name), UNKNOWN)),
    privileged: true,
    opaque: true,
  };
  return {
    // With force, only the registry or the build can tell whether the image is another.
    result: { image: UNKNOWN, changed: before === null || outdated ? true : UNKNOWN },
    afterwards(fresh) {
      fresh.ask(named, details);
      return { changed: fresh.see(named) !== before, image: fresh.see(details) };
    },
  };
}

/** Undefined for an image that is pulled, or whose Containerfile is not known yet. */
function recipeHash({ path, build }: Args, host: HostContext): string | undefined {
  const files = path === undefined ? [] : build?.file ? [build.file] : [`${path}/Containerfile`, `${path}/Dockerfile`];
  const queries = files.map((file) => hashOf(tidy(file)));
  host.ask(...queries);
  const hash = queries.map((query) => host.see(query)).find((each) => each !== null);
  if (path !== undefined && hash === undefined) host.missing(`${files[0]} does not exist`);
  return typeof hash === "string" ? hash : undefined;
}

function registryOptions({ arch, authfile, ca_cert_dir, validate_certs }: Args): Script {
  const options = Object.entries({ arch, authfile, "cert-dir": ca_cert_dir, "tls-verify": validate_certs });
  return sh`${options.map(([name, value]) => value !== undefined && `--${name}=${value}`)}`;
}

/** With `--creds`, the password would be in an argument list. */
function signedIn(image: string, { username, password }: Args, script: Script): Script {
  if (password === undefined) return script;
  const registry = /^(localhost|[^/]*[.:][^/]*)\//.exec(image)?.[1] ?? "docker.io";
  const auth = JSON.stringify({
    auths: { [registry]: { auth: Buffer.from(`${username}:${password}`).toString("base64") } },
  });
  return sh`(REGISTRY_AUTH_FILE=$(mktemp); export REGISTRY_AUTH_FILE; trap 'rm -f "$REGISTRY_AUTH_FILE"' EXIT
    ${emit(auth)} > "$REGISTRY_AUTH_FILE"; ${script})`;
}

function pull(image: string, args: Args): Script {
  return sh`podman pull --quiet ${registryOptions(args)} -- ${image} > /dev/null`;
}

function build(image: string, recipe: string | undefined, args: Args): Script {
  const { file, format, cache, target, extra_args = "" } = args.build ?? {};
  const options = Object.entries({ tag: image, file, format, target, label: recipe && `${RECIPE}=${recipe}` });
  const words = [
    options.map(([name, value]) => value !== undefined && `--${name}=${value}`),
    cache === false && "--no-cache",
  ];
  return signedIn(
    image,
    args,
    sh`podman build ${registryOptions(args)} ${words} ${splitWords(extra_args)} -- ${args.path} >&2`,
  );
}
