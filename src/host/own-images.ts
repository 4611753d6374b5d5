import { type Script, sh } from "../formats/shell.js";
import { inManager } from "./manager.js";
import { defineProbe, succeeded } from "./probe.js";
import { findState } from "./state.js";

// The file `images` in the state folder lists the images that tsdeploy has pulled or built, and so may remove.
// Each line is ID NAME HOME, with no HOME for root's Podman.

export interface OwnImage {
  readonly id: string;
  readonly name: string;
  readonly home: string;
}

/** Runs a script that pulls or builds the images with these names, and lists those that the host did not have before. */
export function claimingImages(home: string, names: readonly string[], script: Script): Script {
  const ids = inManager(home, sh`podman images --all --quiet --no-trunc`);
  const idOf = (name: string): Script => inManager(home, sh`podman image inspect --format '{{.Id}}' -- ${name}`);
  const claims = names.map(
    (name) => sh`id=$( (${idOf(name)}) 2> /dev/null) || id=
      case $had in *"$id"*) ;; *) [ ! -d "$state" ] || (umask 077; printf '%s %s %s\n' "$id" ${name} ${home} >> "$state/images") || true ;; esac;`,
  );
  return sh`had=$(${ids})
    ${script}
    ${findState}; ${claims}`;
}

export const ownImages = defineProbe<readonly OwnImage[]>({
  name: "the list of pulled images",
  batch: 1,
  script: () => sh`${findState}; [ ! -e "$state/images" ] || cat "$state/images"`,
  parse: (reply) => [
    [...succeeded(reply, "the list of pulled images").matchAll(/^([\da-f]{64}) (\S+) (.*)$/gm)].map(
      ([, id = "", name = "", home = ""]) => ({ id, name, home }),
    ),
  ],
});

/** Takes a removed image off the list, so that a copy which the user loads later is not taken for ours. */
export function forgetImage({ id, home }: Pick<OwnImage, "id" | "home">): Script {
  return sh`cd "$state"; umask 077
    while read -r id name home; do [ "$id $home" = ${`${id} ${home}`} ] || printf '%s %s %s\n' "$id" "$name" "$home"; done < images > images.new
    mv images.new images`;
}
