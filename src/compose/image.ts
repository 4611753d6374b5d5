import { join, relative, resolve } from "node:path";
import { namesRegistry, qualifyImage } from "../formats/image-name.js";
import { kindOf, readText } from "../project/text-file.js";
import { append, type Draft, type Section } from "./draft.js";
import { dockerignore, filesFor } from "./local-files.js";
import type { ComposeNode } from "./node.js";
import { inert, ONE_WORD, tag } from "./templates.js";
import { Text } from "./text.js";
import type { Unit } from "./unit.js";

const MOST_FILES = 2000;
const REMOTE = /^(https?|git|ssh):\/\/|^git@|^github\.com\//;
/** The folders of a tsdeploy project, which hold its secrets and are no part of any image. */
const OURS = /^(roles|inventories|playbooks)$/;

function named(image: Text, { templates }: Draft): string {
  const head = image.value.slice(0, image.uses[0]?.start);
  // Until a slash, a colon or a digest has come, a variable may yet bring a registry.
  if (image.uses.length > 0 && !/[/:@]/.test(head))
    return tag(
      `qualify_image ${templates.expression(image, ({ start, end }) => (start === end ? undefined : ONE_WORD))}`,
    );
  const prefix = qualifyImage(image.value).slice(0, -image.value.length);
  return prefix + templates.plain(image);
}

function contextOf(build: ComposeNode, draft: Draft): string {
  const context = build.get("context");
  const written = context?.pin().replace(new RegExp(`^${draft.home}(?=/|$)`), draft.options.folder) || ".";
  return REMOTE.test(written) ? written : resolve((context ?? build).place.origin.folder, written);
}

/** Gives a container's `Image=`. An image that is built has one `.build`, however many services name it. */
export function imageOf(unit: Unit, state: string | undefined): string {
  const { draft, service, name, where } = unit;
  const given = service.get("image")?.text;
  const image = given?.value === "" && given.pin() === "" ? undefined : given;
  const builders = image
    ? [...draft.options.model.services].filter(
        ([, other]) => other.get("build") && other.get("image")?.text.value === image.value,
      )
    : service.get("build")
      ? [[name, service] as const]
      : [];
  const [builder, owner] = builders[0] ?? [];
  const build = owner?.get("build");
  if (builder === undefined || !build) {
    if (!image) throw service.problem(`the service ${name} has no image`, "give it image or build");
    return named(image, draft);
  }
  const context = contextOf(build, draft);
  if (image && !REMOTE.test(context) && kindOf(context) !== "folder") {
    if (service.get("build"))
      draft.leaveOut(build, `${where}.build`, "its context is not here, so the image is pulled");
    return named(image, draft);
  }
  if (!draft.made.has(build)) {
    const tagged = image?.pin() ?? `${draft.unit(builder).toLowerCase()}:latest`;
    // One image may serve services of several profiles, and each container asks for it when it starts.
    const shared = [...draft.options.model.services.values()].filter(
      (other) => image && other.get("image")?.text.value === image.value,
    );
    addBuild(
      builder,
      build,
      namesRegistry(tagged) ? tagged : `localhost/${tagged}`,
      draft,
      shared.length > 1 ? "present" : state,
    );
  }
  draft.made.add(build);
  return `${draft.unit(builder)}.build`;
}

function addBuild(name: string, build: ComposeNode, imageTag: string, draft: Draft, state: string | undefined): void {
  const { templates } = draft;
  const context = contextOf(build, draft);
  const place = REMOTE.test(context)
    ? { SetWorkingDirectory: context, File: build.get("dockerfile")?.pin() }
    : copyContext(name, build, context, draft);
  const Build: Section = {
    ImageTag: templates.plain(new Text(imageTag)),
    SetWorkingDirectory: templates.plain(new Text(place.SetWorkingDirectory)),
    File: place.File && templates.plain(new Text(place.File)),
    Target: draft.plain(build.get("target")),
    Network: draft.plain(build.get("network")),
    Pull: build.get("pull")?.flag() ? "always" : undefined,
    Label: draft.pairs(build.get("labels")?.entries),
    // Podman's own format has no HEALTHCHECK and no SHELL.
    PodmanArgs: ["--format=docker", ...(build.get("no_cache")?.flag() ? ["--no-cache"] : [])],
  };
  for (const [key, node] of build.get("args")?.entries ?? []) {
    const value =
      node.content === null ? node.place.origin.interpolator.inherit(node.place.key?.pin() ?? key) : node.text;
    if (value instanceof Text)
      append(Build, "PodmanArgs", [templates.data(Text.join(["--build-arg=", node.place.key ?? key, "=", value]))]);
    else value.pinned = true;
  }
  const known = [
    "context",
    "dockerfile",
    "dockerfile_inline",
    "args",
    "target",
    "network",
    "pull",
    "no_cache",
    "labels",
  ];
  draft.leaveOutOthers(build, known, `services.${name}.build`);
  draft.addQuadlet(`Build the image of ${name}`, build, `${draft.unit(name)}.build`, { Build }, state);
}

/** A context has a folder of its own on the host, so that no data and no env file of the role gets into an image. */
function copyContext(
  name: string,
  build: ComposeNode,
  context: string,
  draft: Draft,
): { SetWorkingDirectory: string; File: string } {
  const own = draft.unit(name);
  const [inRole, onHost] = [`files/${own}.build`, `${draft.home}.build/${own}`];
  const inline = build.get("dockerfile_inline")?.pin();
  const dockerfile = resolve(context, build.get("dockerfile")?.pin() || "Dockerfile");
  const inside =
    inline !== undefined || relative(context, dockerfile).startsWith("..")
      ? `${own}.Dockerfile`
      : relative(context, dockerfile);
  const ignoreFile = join(context, ".dockerignore");
  const ignored = dockerignore(kindOf(ignoreFile) === "file" ? readText(ignoreFile).text : "");
  const skip = (path: string, isFolder: boolean): boolean =>
    path === ".git" ||
    path === inside ||
    OURS.test(relative(draft.options.root, join(context, path))) ||
    ignored(path, isFolder);
  const hasRecipe = inline !== undefined || kindOf(dockerfile) === "file";
  const files = hasRecipe ? filesFor(context, inRole, MOST_FILES, skip) : undefined;
  if (files) {
    draft.files.push(...files, {
      path: join(inRole, inside),
      ...(inline === undefined ? { from: dockerfile } : { content: inline }),
    });
    draft.tasks.push({
      name: inert(`Copy the build context of ${name}`),
      copy: { src: `${own}.build/`, dest: onHost, mode: "preserve" },
    });
    warnOfShortNames(inline ?? readText(dockerfile).text, join(inRole, inside), build, draft);
  } else {
    const why = hasRecipe ? "it is large or cannot be read" : "its Dockerfile is not here";
    draft.leaveOut(
      build,
      `the build context of ${name}`,
      `${why}; the build fails until it is in ${onHost} on the host`,
    );
  }
  return { SetWorkingDirectory: onHost, File: join(onHost, inside) };
}

function warnOfShortNames(dockerfile: string, copy: string, build: ComposeNode, draft: Draft): void {
  const steps = [...dockerfile.matchAll(/^\s*FROM\s+(?:--\S+\s+)*(\S+)(?:\s+AS\s+(\S+))?/gim)];
  const stages = ["scratch", ...steps.map(([, , stage]) => stage)];
  const short = steps
    .map(([, image = ""]) => image)
    .find((image) => !stages.includes(image) && !image.startsWith("$") && !namesRegistry(image));
  if (short)
    draft.warn(
      "short-image",
      build,
      `the Dockerfile builds from ${short}, and Podman assumes no registry`,
      `write ${qualifyImage(short)} in the role's ${copy}`,
    );
}
