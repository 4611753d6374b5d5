import { Problem } from "../../common/diagnostic.js";
import { escapeRegex, expandMatch, pythonRegex } from "../../formats/python/regex.js";
import type { Module } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import type { EditArgs } from "../support/edit-file.js";
import { asBytes, editFile, editNeeds, insertLines, linesOf } from "../support/edit-file.js";

interface Args extends EditArgs {
  readonly line?: string;
  readonly regexp?: string;
  readonly search_string?: string;
  readonly backrefs?: boolean;
  readonly insertafter?: string;
  readonly insertbefore?: string;
  readonly firstmatch?: boolean;
}

export const lineinfile: Module<Args> = {
  names: ["lineinfile"],
  collection: "ansible.builtin",
  acceptsUnknown: ["owner", "group"],
  needs: editNeeds,
  check(args) {
    atMostOne(args, "regexp", "search_string");
    atMostOne(args, "insertafter", "insertbefore");
    if (args.backrefs && args.regexp === undefined) throw new Problem("arguments", "backrefs needs a regexp");
    if ((args.state === "absent" ? (args.line ?? args.regexp ?? args.search_string) : args.line) === undefined)
      throw new Problem(
        "arguments",
        `lineinfile needs a line${args.state === "absent" ? ", a regexp or a search_string" : ""}`,
      );
    for (const pattern of [args.regexp, args.insertafter, args.insertbefore]) pythonRegex(pattern ?? "");
  },
  plan: (args, host) => editFile(args, (text) => edit(linesOf(text), args), host),
};

function edit(all: string[], args: Args): string {
  const { regexp, search_string, insertafter, insertbefore, backrefs } = args;
  const line = asBytes(args.line ?? "");
  const written = regexp ?? (search_string === undefined ? undefined : escapeRegex(search_string));
  const pattern = written === undefined ? undefined : pythonRegex(asBytes(written));
  const isLine = (each: string): boolean => each.replace(/[\r\n]+$/, "") === line.replace(/\n$/, "");
  if (args.state === "absent") return all.filter((each) => !(pattern ? pattern.test(each) : isLine(each))).join("");

  const search = (wanted: RegExp): number =>
    all[args.firstmatch ? "findIndex" : "findLastIndex"]((each) => wanted.test(each));
  const ended = (text: string): string => (text.endsWith("\n") ? text : `${text}\n`);
  const matched = pattern ? search(pattern) : -1;
  const match = pattern?.exec(all[matched] ?? "");
  if (matched >= 0 && match) return all.with(matched, ended(backrefs ? expandMatch(line, match) : line)).join("");
  const present = all.findLastIndex(isLine);
  if (present >= 0) return all.with(present, ended(line)).join("");
  if (backrefs) return all.join("");

  const anchor = insertbefore ?? insertafter ?? "EOF";
  const found = anchor === "EOF" ? -1 : search(pythonRegex(asBytes(anchor)));
  const at = anchor === "BOF" ? 0 : found < 0 ? all.length : found + Number(insertbefore === undefined);
  return insertLines(all, at, [ended(line)]);
}
