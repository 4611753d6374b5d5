import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { posix, win32 } from "node:path";
import { toText, type Value } from "../../common/value.js";
import { tuple } from "../../formats/python/values.js";
import type { Helpers } from "./helper.js";
import { asList, ofText, strict } from "./helper.js";

/** As in Python, a part that is absolute drops those before it, and nothing is tidied. */
function joinPaths(parts: Value): string {
  return [parts]
    .flat()
    .map(toText)
    .reduce(
      (path, part) =>
        part.startsWith("/") ? part : path === "" || path.endsWith("/") ? path + part : `${path}/${part}`,
      "",
    );
}

function normalize(path: string): string {
  return posix.normalize(path).replace(/(?<=.)\/$/, "");
}

function commonPath(paths: Value): string {
  const [first = [], ...others] = asList(paths).map((each) => normalize(toText(each)).split("/"));
  const end = first.findIndex((part, index) => others.some((other) => other[index] !== part));
  return first.slice(0, end < 0 ? undefined : end).join("/") || (first[0] === "" ? "/" : "");
}

/** Links are followed as far as the path exists. */
function realPath(path: string): string {
  const whole = posix.resolve(path);
  return existsSync(whole) ? realpathSync(whole) : posix.join(realPath(posix.dirname(whole)), posix.basename(whole));
}

/** Paths as text. Those that look at a file, a home or a variable look at the controller's. */
export const pathHelpers: Helpers = {
  basename: ofText((path) => posix.basename(path)),
  dirname: ofText(posix.dirname),
  splitext: ofText((path) => tuple([path.slice(0, path.length - posix.extname(path).length), posix.extname(path)])),
  path_join: strict("parts", joinPaths),
  normpath: ofText(normalize),
  relpath: strict("text start?", (path, start = ".") => posix.relative(toText(start), toText(path)) || "."),
  commonpath: strict("paths", commonPath),
  realpath: ofText(realPath),
  expanduser: ofText((path) => path.replace(/^~(?=\/|$)/, () => homedir())),
  expandvars: ofText((text) =>
    text.replace(/\$(?:(\w+)|\{([^}]*)\})/g, (all, bare, name = bare) =>
      Object.hasOwn(process.env, name) ? (process.env[name] ?? "") : all,
    ),
  ),
  win_basename: ofText((path) => win32.basename(path)),
  win_dirname: ofText(win32.dirname),
  win_splitdrive: ofText((path) => tuple(/^([A-Za-z]:|)(.*)$/s.exec(path)?.slice(1) ?? [])),
};
