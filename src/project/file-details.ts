import { lstatSync, readlinkSync, statSync } from "node:fs";
import { hostname, userInfo } from "node:os";
import { dirname, join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import type { ValueMap } from "../common/value.js";
import { formatMode } from "../formats/mode.js";
import { clockAt } from "../formats/python/time.js";
import { DateTime } from "../template/jinja/dates.js";
import type { Tree } from "./role-files.js";

/** A folder's entries as the lookup `filetree` gives them. Links are not followed. */
export function describeTree(root: string, { folders, files }: Tree): (ValueMap & { path: string })[] {
  const links = folders.filter((path) => lstatSync(join(root, path)).isSymbolicLink());
  // A folder's entries come before those of the folders in it.
  const parent = (path: string): string => dirname(`/${path}`).replaceAll("/", "\0");
  return [...folders, ...files]
    .filter((path) => !links.some((link) => path.startsWith(`${link}/`)))
    .toSorted((a, b) => Number(parent(a) > parent(b)) - Number(parent(a) < parent(b)))
    .map((path) => describeEntry(root, path));
}

function ownerName(uid: number): string | number {
  return uid === 0 ? "root" : uid === process.getuid?.() ? userInfo().username : uid;
}

function describeEntry(root: string, path: string): ValueMap & { path: string } {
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

/** The variables in which Ansible tells a Jinja template about itself. `name` is its `src`. */
export function describeTemplate(name: string, path: string, now: Date): ValueMap {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) throw new Problem("file", `${name} has gone`);
  const local = (moment: Date): DateTime => new DateTime({ face: clockAt(moment, false).face });
  return {
    template_path: name,
    template_fullpath: path,
    template_host: hostname(),
    template_uid: ownerName(found.uid),
    template_mtime: local(found.mtime),
    template_run_date: local(now),
  };
}
