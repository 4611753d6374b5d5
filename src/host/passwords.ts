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

export const passwordNames = defineProbe<readonly string[]>({
  name: "the names of passwords",
  batch: 1,
  script: () => sh`${findState}; [ ! -d "$state/passwords" ] || ls "$state/passwords"`,
  parse: (reply) => [succeeded(reply, "the names of passwords").split("\n").filter(Boolean)],
});

/** Writes 32 letters and digits, which need no escaping anywhere, to the file `$new` in the passwords' folder. */
const makePassword: Script = sh`${makeState}
  mkdir -p "$state/passwords"
  cd "$state/passwords"
  new=$(mktemp .new.XXXXXX)
  head -c 1024 /dev/urandom | LC_ALL=C tr -dc A-Za-z0-9 | cut -c 1-32 > "$new"
  [ "$(wc -c < "$new")" = 33 ]
  sync "$new"`;

/** The link fails rather than replace a password. */
export function generatePassword(name: string): Script {
  return sh`${makePassword}
    ln -- "$new" ${name} || [ -s ${name} ]
    rm "$new"
    sync .`;
}

/** Replaces a password. `.history/NAME` gets both values, since data may be encrypted with either. */
export function rotatePassword(name: string): Script {
  return sh`${makePassword}
    mkdir -p .history
    printf '%s\n' "$(cat ${name})" "$(cat "$new")" >> .history/${name}
    sync .history/${name} .history
    mv -f -- "$new" ${name}
    sync .`;
}

export const keepPassword = (name: string): Script => sh`ln -- "$state/passwords"/${name} "$kept"`;

export const restorePassword = (name: string): Script => sh`cd "\${kept%/*}/../passwords"
  [ "$kept" -ef ${name} ] || { ln -f -- "$kept" .restored; mv -f .restored ${name}; sync .; }`;

/** The present value of each password that has been rotated, by each of its earlier values. */
export const rotatedPasswords = defineProbe<ReadonlyMap<string, string>>({
  name: "rotated passwords",
  batch: 1,
  script: () => sh`${findState}
    for file in "$state"/passwords/.history/*; do
      [ -f "$file" ] && [ -f "$state/passwords/\${file##*/}" ] || continue
      printf '%s\0' "$(cat "$state/passwords/\${file##*/}")" "$(cat "$file")"
    done`,
  parse: (reply) => [
    new Map(
      records(succeeded(reply, "rotated passwords"), 2).flatMap(([now = "", history = ""]) =>
        // A short one that somebody put there by hand could be any word of any file.
        history.split("\n").flatMap((old) => (old === now || old.length < 16 ? [] : [[old, now] as const])),
      ),
    ),
  ],
});
