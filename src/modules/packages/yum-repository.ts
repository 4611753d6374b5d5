import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { equal, toText, type Value, type ValueMap } from "../../common/value.js";
import { readIniSections } from "../../formats/ini.js";
import { findSection } from "../../formats/ini-edit.js";
import type { Effects, Module, Ownership } from "../module.js";
import { follow, tidy } from "../support/attributes.js";
import { asBytes, editFile, editNeeds, insertLines, linesOf, readFile } from "../support/edit-file.js";
import { ensureAbsent, parentOf } from "../support/paths.js";

type Args = ValueMap &
  Pick<Ownership, "mode"> & {
    readonly name: string;
    readonly state?: "present" | "absent";
    readonly file?: string;
    readonly reposdir?: string;
    readonly owner?: string;
    readonly group?: string;
  };

function pathOf({ name, file = name, reposdir = "/etc/yum.repos.d" }: Partial<Args>): string {
  return tidy(posix.join(reposdir, `${file}.repo`));
}

function formatOption([key, value]: [string, Value]): string {
  const separator = key === "baseurl" || key === "gpgkey" ? "\n" : " ";
  const text = typeof value === "boolean" ? String(Number(value)) : [value].flat().map(toText).join(separator);
  return `${key} = ${text.replaceAll("\n", "\n\t")}\n`;
}

/** Only the repository's own section is rewritten, so the file's comments stay. */
export const yumRepository: Module<Args> = {
  names: ["yum_repository"],
  collection: "ansible.builtin",
  needs: (args) => (args.name === undefined ? [] : editNeeds({ path: pathOf(args) })),
  check({ state, description, baseurl, mirrorlist, metalink }) {
    if (state !== "absent" && (description === undefined || (baseurl ?? mirrorlist ?? metalink) === undefined))
      throw new Problem("arguments", "yum_repository needs a description, and a baseurl, a mirrorlist or a metalink");
  },
  *plan(args, host): Effects {
    const {
      name,
      state = "present",
      file: _file,
      reposdir: _folder,
      owner,
      group,
      mode,
      description = "",
      ...rest
    } = args;
    const options = Object.entries<Value>({ ...rest, name: description }).sort(([a], [b]) => (a < b ? -1 : 1));
    const section = state === "absent" ? "" : asBytes(`[${name}]\n${options.map(formatOption).join("")}\n`);
    const edit = (text: string): string => {
      const [has = null, wanted = null] = [text, section].map((each) => readIniSections(each, true)[asBytes(name)]);
      if (equal(has, wanted)) return text;
      const all = linesOf(text);
      const [start, end] = findSection(all, asBytes(name)) ?? [all.length, all.length];
      // The comments at a section's end are about the next one.
      const comments = all
        .slice(start, end)
        .reverse()
        .findIndex((line) => !/^[#;]/.test(line));
      return insertLines(
        all.toSpliced(start, end - start - Math.max(comments, 0)),
        start,
        section === "" ? [] : [section],
      );
    };
    const path = pathOf(args);
    const { path: real, entry } = follow(path, host);
    const bytes = entry && readFile(real, entry, host);
    if (state === "present") parentOf(path, host);
    if (Buffer.isBuffer(bytes) && bytes.length > 0 && edit(bytes.toString("latin1")).trim() === "")
      yield* ensureAbsent(path, host);
    else yield* editFile({ path, state, create: true, owner, group, mode }, edit, host);
    return { result: { repo: name, state } };
  },
};
