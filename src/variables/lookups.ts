import { lstatSync, readlinkSync, statSync } from "node:fs";
import { hostname, userInfo } from "node:os";
import { dirname, join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { isJinja } from "../common/source.js";
import type { ValueMap } from "../common/value.js";
import { formatMode } from "../formats/mode.js";
import { clockAt } from "../formats/python/time.js";
import { kindOf } from "../project/text-file.js";
import { DateTime } from "../template/jinja/dates.js";
import type { FileLookups } from "../template/scope.js";
import type { Template } from "../template/template.js";
import { noteName, vetFile } from "./trust.js";
import type { Variables } from "./variables.js";

/** The controller's files, as a task with these variables finds them. */
export function fileLookups(scope: Variables): FileLookups {
  const { files } = scope.around.run;
  const { folders } = scope;
  return {
    text: (name) => files.text(scope.findFile(name, "files")),
    render(name, locals = {}, settings = {}) {
      const path = scope.findFile(name, "templates");
      const template = files.template(path, settings);
      return scope
        .with({ ...templateVariables(template, name, path, scope), ...locals })
        .evaluate(name, { value: template, span: template.span });
    },
    include(names, written, { span, settings }) {
      const bases = [...folders, dirname(span.source.path)];
      for (const name of names) {
        const path = files.locate(name, "templates", bases);
        if (!written) vetFile(name, path, scope);
        if (path !== undefined && kindOf(path) === "file")
          return files.template(path, { ...settings, rawStrings: false }).body;
      }
      return undefined;
    },
    glob(pattern) {
      const found = files.glob(pattern, folders);
      for (const path of [undefined, ...found]) vetFile(pattern, path, scope);
      // They are as much the project's as the pattern is.
      for (const path of found) noteName(path, scope, true);
      return found;
    },
    locate(name) {
      const path = ["files", "vars", "templates", "tasks"]
        .map((kind) => files.locate(name, kind, folders))
        .find(Boolean);
      vetFile(name, path, scope);
      if (path !== undefined) noteName(path, scope, true);
      return path;
    },
    entries(name) {
      const root = files.locate(name, "files", folders);
      vetFile(name, root && `${root}/`, scope);
      const tree = root === undefined ? undefined : files.tree(root);
      if (root === undefined || !tree) return [];
      const links = tree.folders.filter((path) => lstatSync(join(root, path)).isSymbolicLink());
      const paths = [...tree.folders, ...tree.files].filter(
        (path) => !links.some((link) => path.startsWith(`${link}/`)),
      );
      for (const path of paths) noteName(join(root, path), scope, true);
      // A folder's entries come before those of the folders in it.
      const parent = (path: string): string => dirname(`/${path}`).replaceAll("/", "\0");
      return paths
        .toSorted((a, b) => Number(parent(a) > parent(b)) - Number(parent(a) < parent(b)))
        .map((path) => describeEntry(root + (name.endsWith("/") ? "/" : ""), path));
    },
  };
}

function ownerName(uid: number): string | number {
  return uid === 0 ? "root" : uid === process.getuid?.() ? userInfo().username : uid;
}

function describeEntry(root: string, path: string): ValueMap {
  const whole = join(root, path);
  const found = lstatSync(whole);
  const { uid, gid, mode, size, mtimeMs, ctimeMs } = found;
  const kind: ValueMap = found.isSymbolicLink()
    ? { state: "link", src: readlinkSync(whole) }
    : found.isDirectory()
      ? { state: "directory" }
      : { state: "file", src: whole };
  return {
    root,
    path,
    ...kind,
    uid,
    gid,
    owner: ownerName(uid),
    group: gid === 0 ? "root" : gid,
    mode: formatMode(mode & 0o7777),
    size,
    mtime: mtimeMs / 1000,
    ctime: ctimeMs / 1000,
  };
}

/** What Ansible tells a Jinja template of itself. `name` is its `src`. */
export function templateVariables(template: Template, name: string, path: string, scope: Variables): ValueMap {
  if (!isJinja(template.span)) return {};
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) throw new Problem("file", `${name} has gone`);
  const local = (moment: Date): DateTime => new DateTime({ face: clockAt(moment, false).face });
  return {
    template_path: name,
    template_fullpath: path,
    template_host: hostname(),
    template_uid: ownerName(found.uid),
    template_mtime: local(found.mtime),
    template_run_date: local(scope.around.run.controller.now),
  };
}
