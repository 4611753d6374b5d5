import { posix } from "node:path";
import { Unknown } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { pathAt } from "../../host/probes/paths.js";
import type { Effects, Module } from "../module.js";
import { follow } from "../support/attributes.js";
import { asBytes, editFile, editNeeds, insertLines, linesOf, readFile } from "../support/edit-file.js";
import { filesIn, filesInNeeds } from "../support/listing.js";
import { ensureAbsent } from "../support/paths.js";
import { STRICT_UPDATE } from "./support/apt.js";

interface Args {
  readonly repo: string;
  readonly state?: "present" | "absent";
  readonly filename?: string;
  readonly mode?: string;
  readonly update_cache?: boolean;
}

const MAIN = "/etc/apt/sources.list";
const FOLDER = "/etc/apt/sources.list.d";

/** A line's source, without its comment and with single spaces. */
function sourceIn(line: string): string {
  return line
    .replace(/^\s*#?|#.*/gs, "")
    .trim()
    .split(/\s+/)
    .join(" ");
}

/** Without a `filename`, the file is named after the URL, less its scheme and its login. */
function pathFor({ repo, filename }: Args): string {
  const address = sourceIn(repo)
    .replace(/\[[^\]]+\]|\w+:\/\//g, "")
    .split(/\s+/)[1]
    ?.replace(/^[^@]*@/, "");
  return posix.resolve(FOLDER, `${filename ?? address?.match(/[a-z\d]+/gi)?.join("_")}.list`);
}

export const aptRepository: Module<Args> = {
  names: ["apt_repository"],
  collection: "ansible.builtin",
  needs: () => [...editNeeds({ path: MAIN }), ...filesInNeeds(FOLDER)],
  *plan(args, host): Effects {
    const { repo, state = "present", mode, update_cache = true } = args;
    const source = asBytes(sourceIn(repo));
    const paths = [MAIN, ...filesIn(FOLDER, host).filter((path) => path.endsWith(".list"))];
    host.ask(...paths.flatMap((path) => editNeeds({ path })));
    const files = paths.flatMap((written) => {
      const { path, entry } = follow(written, host);
      const bytes = entry && readFile(path, entry, host);
      if (bytes instanceof Unknown) host.later();
      return Buffer.isBuffer(bytes) ? { path: written, all: linesOf(bytes.toString("latin1")) } : [];
    });
    const isOn = (line: string): boolean => sourceIn(line) === source && !/^\s*#/.test(line);
    const mentions = files.filter(({ all }) => all.some((line) => sourceIn(line) === source));
    const active = mentions.filter(({ all }) => all.some(isOn));
    if ((state === "present") === active.length > 0) return { result: { repo, state } };

    for (const { path, all } of active) {
      const rest = all.filter((line) => !isOn(line)).join("");
      if (rest === "") yield* ensureAbsent(path, host);
      else yield* editFile({ path }, () => rest, host);
    }
    if (state === "present") {
      const path = mentions[0]?.path ?? pathFor(args);
      const enable = (text: string): string => {
        const all = linesOf(text);
        const at = all.findIndex((line) => sourceIn(line) === source);
        return at < 0
          ? insertLines(all, all.length, [`${source}\n`])
          : all.with(at, (all[at] ?? "").replace(/^\s*#\s*/, "")).join("");
      };
      yield* editFile({ path, create: true, mode: host.see(pathAt(path)) ? undefined : mode }, enable, host);
    }
    if (update_cache)
      yield {
        action: "update",
        kind: "package lists",
        id: "apt",
        run: sh`${host.environment} ${STRICT_UPDATE}`,
        quiet: true,
        opaque: true,
      };
    return { result: { repo, state } };
  },
};
