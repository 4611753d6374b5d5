import { posix, win32 } from "node:path";
import { toText, type Value } from "../../common/value.js";
import { tuple } from "../../formats/python/values.js";
import type { LocalSystem } from "../scope.js";
import type { Helper, Helpers } from "./helper.js";
import { asList, ofText, scoped, strict } from "./helper.js";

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

function onController(body: (text: string, system: LocalSystem) => string): Helper {
  return scoped("text", ([text = null], { scope }) => body(toText(text), scope.controller.system));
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
  realpath: onController((path, system) => system.realPath(path)),
  expanduser: onController((path, system) => path.replace(/^~(?=\/|$)/, () => system.home())),
  expandvars: onController((text, system) =>
    text.replace(/\$(?:(\w+)|\{([^}]*)\})/g, (all, bare, name = bare) => system.variable(name) ?? all),
  ),
  win_basename: ofText((path) => win32.basename(path)),
  win_dirname: ofText(win32.dirname),
  win_splitdrive: ofText((path) => tuple(/^([A-Za-z]:|)(.*)$/s.exec(path)?.slice(1) ?? [])),
};
