import { posix } from "node:path";
import { UNKNOWN, Unknown, type ValueMap } from "../../common/value.js";
import { globRegex, pythonRegex } from "../../formats/python/regex.js";
import { type Part, sh } from "../../formats/shell.js";
import { type Query, records } from "../../host/probe.js";
import { contentOf, digestOf, type Entry, pathAt } from "../../host/probes/paths.js";
import type { Reply } from "../../host/shell.js";
import type { HostContext, Module } from "../module.js";
import { tidy } from "../support/attributes.js";
import { linesOf, readFile } from "../support/edit-file.js";
import { outputOf, running } from "../support/programs.js";
import { describeStatus } from "./support/status.js";

interface Args {
  readonly paths: readonly string[];
  readonly patterns?: readonly string[];
  readonly excludes?: readonly string[];
  readonly use_regex?: boolean;
  readonly file_type?: "any" | "directory" | "file" | "link";
  readonly recurse?: boolean;
  readonly depth?: number;
  readonly hidden?: boolean;
  readonly age?: string;
  readonly age_stamp?: "atime" | "ctime" | "mtime";
  readonly size?: string;
  readonly contains?: string;
  readonly read_whole_file?: boolean;
  readonly get_checksum?: boolean;
  readonly checksum_algorithm?: string;
  readonly limit?: number;
}

interface Found {
  readonly path: string;
  readonly entry: Entry;
  /** In seconds, by the time that the task names. */
  readonly age: number;
  readonly details: ValueMap;
}

const TYPES: Readonly<Record<string, Entry["type"]>> = { f: "file", d: "directory", l: "link", s: "socket" };
const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const BYTES = { b: 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };

export const find: Module<Args> = {
  names: ["find"],
  collection: "ansible.builtin",
  needs: ({ paths = [] }) => paths.map((path) => pathAt(tidy(path))),
  check(args) {
    matcher([...(args.patterns ?? []), ...(args.excludes ?? [])], args);
    pythonRegex(args.contains ?? "");
  },
  plan(args, host) {
    const unknown = {
      result: { files: UNKNOWN, matched: UNKNOWN, examined: UNKNOWN, skipped_paths: UNKNOWN, msg: UNKNOWN },
    };
    const folders = args.paths.map(tidy);
    const coming = [...host.foreseen(pathAt()).keys()];
    if (
      folders.some(
        (folder) => host.predicted(pathAt(folder)) || coming.some((path) => path.startsWith(posix.join(folder, "/"))),
      )
    )
      return unknown;

    const queries = folders.map((folder) => search(folder, args, host));
    host.ask(...queries);
    const [all, skipped_paths]: [Found[], ValueMap] = [[], {}];
    let examined = 0;
    for (const [index, query] of queries.entries()) {
      const text = outputOf(query, `cannot search ${folders[index]}`, host)?.toString();
      if (text === undefined) return unknown;
      const { found, count } = parse(text, args);
      for (const each of found) all.push(each);
      examined += count;
      const complaints = host.see(query).stderr.trim();
      if (complaints) skipped_paths[args.paths[index] ?? ""] = complaints;
    }
    const files = select(all, args, host);
    // What an earlier program does to these folders may change the list.
    if (files instanceof Unknown || (host.uncertain && files.length === 0)) return unknown;
    const [complaint] = Object.values(skipped_paths);
    return {
      result: {
        files,
        matched: files.length,
        examined,
        skipped_paths,
        msg: complaint ? "Not all paths examined" : "All paths examined",
      },
      warning: complaint === undefined ? undefined : `find has left something out: ${String(complaint).split("\n")[0]}`,
    };
  },
};

/** The host leaves out what plainly does not match, and prints a dash for each, so that a large tree gives a short answer. */
function search(folder: string, args: Args, host: HostContext): Query<Reply> {
  const { patterns = [], use_regex, file_type = "file", recurse, depth } = args;
  const plain = !use_regex && patterns.length > 0 && patterns.every((each) => !/[[\\/]/.test(each));
  const names: Part = plain && ["(", patterns.map((each) => ["-name", each, "-o"]), "-false", ")"];
  const deepest = recurse ? depth || undefined : 1;
  return running(
    sh`date +%s.%N; [ -d ${folder} ] || { printf '%s is not a directory\n' ${folder} >&2; exit 0; }
      find -H ${folder} -mindepth 1 ${deepest !== undefined && ["-maxdepth", deepest]} \( ${file_type !== "any" && ["-type", file_type.charAt(0)]} ${names} \
        -printf '%y %m %U %G %s %i %D %n %A@ %T@ %C@\0%u\0%g\0%p\0' -o -printf - \) || [ $? = 1 ]`,
    host,
  );
}

function parse(text: string, { age_stamp = "mtime" }: Args): { found: Found[]; count: number } {
  const [now = "", body = ""] = text.split(/\n(.*)/s);
  let count = body.length - body.lastIndexOf("\0") - 1;
  const found = records(body, 4).map(([first = "", user = "", group = "", path = ""]): Found => {
    const row = first.replace(/^-+/, "");
    count += first.length - row.length + 1;
    const [letter = "", mode = "", ...numbers] = row.split(" ");
    const [uid = 0, gid = 0, size = 0, inode = 0, dev = 0, nlink = 0, atime = 0, mtime = 0, ctime = 0] =
      numbers.map(Number);
    const identity = (id: number, name: string) => ({ id, name: name === String(id) ? "" : name });
    const times = { atime, mtime, ctime };
    return {
      path,
      entry: {
        type: TYPES[letter] ?? "other",
        mode: Number.parseInt(mode, 8),
        size,
        owner: identity(uid, user),
        group: identity(gid, group),
      },
      age: Number(now) - times[age_stamp],
      details: { inode, dev, nlink, ...times, isblk: letter === "b", ischr: letter === "c", isfifo: letter === "p" },
    };
  });
  return { found: found.sort((a, b) => (a.path < b.path ? -1 : 1)), count };
}

/** Python's `re.match` holds a pattern to the start alone. */
function matcher(patterns: readonly string[], { use_regex }: Args): (name: string) => boolean {
  const all = patterns.map((each) => (use_regex ? pythonRegex(each) : globRegex(each)));
  return (name) => all.some((each) => name.search(each) === 0);
}

/** Whether an amount is at least what is written, or with a minus sign, at most. */
function within(amount: number, written: string | undefined, units: Readonly<Record<string, number>>): boolean {
  const [, sign, digits, unit = ""] = /^(-?)(\d+)(\w?)$/.exec(written?.toLowerCase() ?? "") ?? [];
  const bound = Number(digits) * (units[unit] ?? 1);
  return digits === undefined || (sign && bound > 0 ? amount <= bound : amount >= bound);
}

function select(all: readonly Found[], args: Args, host: HostContext): ValueMap[] | Unknown {
  const { patterns = [], excludes = [], contains, checksum_algorithm = "sha1" } = args;
  const [wanted, unwanted] = [matcher(patterns, args), matcher(excludes, args)];
  let files = all.filter(({ path, entry, age }) => {
    const name = posix.basename(path);
    const named = (args.hidden || !name.startsWith(".")) && (patterns.length === 0 || wanted(name)) && !unwanted(name);
    return named && within(age, args.age, SECONDS) && (entry.type !== "file" || within(entry.size, args.size, BYTES));
  });
  if (contains !== undefined && (args.file_type ?? "file") === "file") {
    const pattern = pythonRegex(contains);
    for (const { path } of files) host.ask(contentOf(path));
    const texts = files.map(({ path, entry }) => readFile(path, entry, host));
    if (texts.some((text) => text instanceof Unknown)) return UNKNOWN;
    const holds = (text: string): boolean =>
      args.read_whole_file ? pattern.test(text) : linesOf(text).some((line) => line.search(pattern) === 0);
    files = files.filter((_, index) => holds(String(texts[index])));
  }
  files = files.slice(0, args.limit);
  const checksum = ({ path, entry }: Found) =>
    args.get_checksum && entry.type === "file" ? digestOf(checksum_algorithm, path) : undefined;
  for (const query of files.map(checksum)) if (query) host.ask(query);
  return files.map((each) => {
    const query = checksum(each);
    return {
      path: each.path,
      ...describeStatus(each.entry),
      ...each.details,
      ...(query && { checksum: host.see(query) }),
    };
  });
}
