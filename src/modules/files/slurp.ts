import { Unknown } from "../../common/value.js";
import { contentOf, pathAt } from "../../host/probes/paths.js";
import type { Module } from "../module.js";
import { follow, tidy } from "../support/attributes.js";
import { readFile } from "../support/edit-file.js";

interface Args {
  readonly src: string;
}

export const slurp: Module<Args> = {
  names: ["slurp"],
  collection: "ansible.builtin",
  needs: ({ src }) => (src === undefined ? [] : [pathAt(tidy(src)), contentOf(tidy(src))]),
  plan({ src }, host) {
    const { path, entry } = follow(tidy(src), host);
    const bytes = entry ? readFile(path, entry, host) : host.missing(`${path} does not exist`);
    const content = bytes instanceof Unknown ? bytes : bytes.toString("base64");
    const { secrets } = host.scope;
    if (typeof content === "string" && secrets.foundIn(bytes.toString())) secrets.derive(content, bytes.toString());
    return { result: { content, encoding: "base64", source: src } };
  },
};
