import { type Diagnostic, Diagnostics, Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { whole } from "../common/source.js";
import { readText } from "../project/text-file.js";
import { profilesOf, refuseCircles } from "./dependencies.js";
import { append, Draft, homeOf, type RoleFile } from "./draft.js";
import { HostPaths } from "./host-paths.js";
import { Variables } from "./interpolate.js";
import { type ComposeFiles, Loader } from "./load.js";
import type { ComposeNode, Origin } from "./node.js";
import { leaveOutUnused } from "./resources.js";
import { roleFiles } from "./role-files.js";
import { translateService } from "./service.js";
import { Text } from "./text.js";

export type { RoleFile };

export interface ImportOptions extends ComposeFiles {
  readonly role: string;
  /** The folder of the project that gets the role. */
  readonly root: string;
  readonly pod: boolean;
  /** Without any, those of `COMPOSE_PROFILES` are started. */
  readonly profiles: readonly string[];
}

/**
 * The files of a role that runs what a Compose project does. All that it leaves out is a warning, with its line.
 *
 * How a variable is written in one place depends on all of its other uses, so the project is translated again until a pass
 * learns nothing new about any variable.
 */
export function importCompose(options: ImportOptions): { files: RoleFile[]; diagnostics: Diagnostic[] } {
  const variables = new Variables();
  for (;;) {
    const before = variables.knowledge;
    const diagnostics = new Diagnostics();
    const loader = new Loader(variables, diagnostics);
    const loaded = diagnostics.attempt(() => loader.load(options, homeOf(options.role)));
    if (variables.knowledge !== before) continue;
    const draft =
      loaded &&
      diagnostics.attempt(() => {
        const { model, origin } = loaded;
        const profiles = chosenProfiles(options.profiles, [...model.services.values()], origin);
        return translate(
          new Draft({
            ...options,
            profiles,
            folder: origin.folder,
            model,
            dotenvs: loader.dotenvs,
            variables,
            diagnostics,
          }),
          options,
        );
      });
    if (variables.knowledge !== before) continue;
    const files = draft && !diagnostics.failed ? [...roleFiles(draft, options.files), ...draft.files] : [];
    return { files, diagnostics: diagnostics.all };
  }
}

function chosenProfiles(
  given: readonly string[],
  services: readonly ComposeNode[],
  { interpolator }: Origin,
): string[] {
  const known = [...new Set(services.flatMap(profilesOf))];
  const wrong = given.find((profile) => profile !== "*" && !known.includes(profile));
  if (wrong !== undefined)
    throw new Problem("usage", `no service has the profile "${wrong}"`, { hint: suggest(wrong, known) });
  const listed = interpolator.environment.get("COMPOSE_PROFILES");
  const fromEnv = (listed instanceof Text ? listed : listed?.value)?.value.split(",").map((each) => each.trim()) ?? [];
  const chosen = given.length > 0 ? given : fromEnv;
  return known.filter((profile) => chosen.includes(profile) || chosen.includes("*"));
}

function translate(draft: Draft, { files: [file = ""] }: ComposeFiles): Draft {
  const { model, diagnostics, role } = draft.options;
  const [first] = model.services.values();
  if (!first)
    throw new Problem("compose", "this file has no map of services", { span: { ...whole(readText(file)), end: 0 } });
  refuseCircles(model.services);
  const paths = new HostPaths(draft);
  if (draft.pod)
    draft.addQuadlet("Create the pod", first, `${role}.pod`, {
      Pod: draft.pod,
      Install: { WantedBy: "default.target" },
    });
  for (const [name, node] of model.services) diagnostics.attempt(() => translateService(name, node, draft, paths));
  if (draft.pod) {
    append(draft.pod, "PodmanArgs", "--exit-policy=continue");
    const inside = ((draft.pod.PublishPort ?? []) as string[]).map((port) => port.split(":").at(-1));
    const shared = inside.find((port, index) => inside.indexOf(port) !== index);
    if (shared)
      draft.warn(
        "pod-port",
        first,
        `the port ${shared} is published twice`,
        "in a pod, only one container can listen on it",
      );
  }
  leaveOutUnused(draft);
  draft.tasks.unshift(...paths.tasks());
  return draft;
}
