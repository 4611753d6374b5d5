import { Problem } from "../common/diagnostic.js";
import type { Maybe } from "../common/value.js";
import { type Script, sh } from "../formats/shell.js";
import { defineProbe, MANY, records, succeeded } from "./probe.js";
import { findState, makeState } from "./state.js";

export function checkPasswordName(name: string): void {
  if (/^\w[\w.@-]{0,127}$/.test(name)) return;
  throw new Problem("password-name", `"${name}" cannot name a password`, { hint: "use letters, digits and _ . @ -" });
}

export const passwordNamed = defineProbe<Maybe<string> | null>({
  name: "generated passwords",
  batch: MANY,
  script: (names) => sh`${findState}
    for name in ${names}; do
      [ -e "$state/passwords/$name" ] || continue
      password=
      read -r password < "$state/passwords/$name" || [ -n "$password" ] || { echo "$state/passwords/$name is empty" >&2; exit 1; }
      printf '%s\0' "$name" "$password"
    done`,
  parse(reply, names) {
    const found = new Map(
      records(succeeded(reply, "generated passwords"), 2).map(([name, password]) => [name, password]),
    );
    return names.map((name) => found.get(name) ?? null);
  },
});

/** 32 letters and digits, which need no escaping anywhere. The link fails rather than replace a password. */
export function generatePassword(name: string): Script {
  return sh`${makeState}
    mkdir -p "$state/passwords"
    cd "$state/passwords"
    new=$(mktemp .new.XXXXXX)
    head -c 1024 /dev/urandom | LC_ALL=C tr -dc A-Za-z0-9 | cut -c 1-32 > "$new"
    [ "$(wc -c < "$new")" = 33 ]
    sync "$new"
    ln -- "$new" ${name} || [ -s ${name} ]
    rm "$new"
    sync .`;
}
