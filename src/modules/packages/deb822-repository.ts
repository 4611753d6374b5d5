import { Problem } from "../../common/diagnostic.js";
import { type Maybe, toText, UNKNOWN, Unknown, type Value, type ValueMap } from "../../common/value.js";
import type { Effects, HostContext, Module } from "../module.js";
import { bodyOf } from "../support/curl.js";
import { ensureAbsent } from "../support/paths.js";
import { ensureFile, fileNeeds } from "../support/write-file.js";

type Args = ValueMap & {
  readonly name: string;
  readonly state?: "present" | "absent";
  readonly mode?: string;
  readonly signed_by?: string;
};

function stemOf(name: string): string {
  return name
    .toLowerCase()
    .replace(/[_\s]+/g, "-")
    .replace(/[^a-z\d-]/g, "");
}

const sourcesPath = (name: string): string => `/etc/apt/sources.list.d/${stemOf(name)}.sources`;
const keyPath = (name: string, ending: string): string => `/etc/apt/keyrings/${stemOf(name)}.${ending}`;

export const deb822Repository: Module<Args> = {
  names: ["deb822_repository"],
  collection: "ansible.builtin",
  needs: ({ name }) => (name === undefined ? [] : fileNeeds({ path: sourcesPath(name) })),
  check({ name }) {
    if (stemOf(name) === "")
      throw new Problem("arguments", "the name needs a letter or a digit, since the file is named after it");
  },
  *plan({ state, mode = "0644", ...fields }, host): Effects {
    const { name, signed_by } = fields;
    const dest = sourcesPath(name);
    if (state === "absent") {
      for (const path of [dest, keyPath(name, "asc"), keyPath(name, "gpg")]) yield* ensureAbsent(path, host);
      return { result: { dest, repo: null } };
    }
    const key =
      signed_by !== undefined && /^\w+:\/\//.test(signed_by) ? yield* ensureKey(name, signed_by, host) : undefined;
    const all = Object.entries<Value>({ types: ["deb"], ...fields, ...(key && { signed_by: key }) });
    const text = all
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([field, value]) => formatField(field, value))
      .join("");
    const repo = key instanceof Unknown ? new Unknown(text) : text;
    yield* ensureFile({ path: dest, content: repo, mode }, false, host, { edits: true });
    return { result: { dest, repo, key_filename: key ?? (signed_by?.startsWith("/") ? signed_by : null) } };
  },
};

/** Gives the key's path. apt tells an armoured key by the ending of its name. */
function* ensureKey(name: string, url: string, host: HostContext): Effects<Maybe<string>> {
  const key = bodyOf(url, {}, host);
  const path = keyPath(name, key?.includes("-----BEGIN PGP PUBLIC KEY BLOCK-----") === false ? "gpg" : "asc");
  yield* ensureFile({ path, content: key ?? UNKNOWN, mode: "0644" }, {}, host, { edits: true });
  return key ? path : UNKNOWN;
}

function formatField(argument: string, value: Value): string {
  const titled = argument.replace(/(^|_)(.)/g, (_, gap: string, first: string) => (gap && "-") + first.toUpperCase());
  const field = argument === "name" ? "X-Repolib-Name" : argument === "uris" ? "URIs" : titled;
  const text = typeof value === "boolean" ? (value ? "yes" : "no") : [value].flat().map(toText).join(" ");
  if (!text.includes("\n")) return `${field}:${text && " "}${text}\n`;
  return `${field}:\n${text
    .trim()
    .split("\n")
    .map((line) => `    ${line.trim() || "."}\n`)
    .join("")}`;
}
