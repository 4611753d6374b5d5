import { Problem } from "../../common/diagnostic.js";
import type { Script } from "../../formats/shell.js";
import { lines, sh } from "../../formats/shell.js";
import { defineProbe, predict, succeededOrAbsent } from "../../host/probe.js";
import type { Module } from "../module.js";
import { follow, tidy } from "../support/attributes.js";
import { asBytes, editFile, editNeeds, insertLines, linesOf } from "../support/edit-file.js";
import { ensureDirectory, pathNeeds } from "../support/paths.js";

interface Args {
  readonly path: string;
  readonly state: "mounted" | "present" | "unmounted" | "remounted" | "absent" | "absent_from_fstab";
  readonly src?: string;
  readonly fstype?: string;
  readonly opts?: string;
  readonly dump?: number;
  readonly passno?: number;
  readonly boot?: boolean;
  readonly fstab?: string;
  readonly backup?: boolean;
}

const FSTAB = "/etc/fstab";

/** The topmost mount at a path. */
const mountAt = defineProbe<{ source: string; fstype: string; options: string } | null>({
  name: "mounts",
  batch: 1,
  script: (paths) => sh`findmnt --json --output SOURCE,FSTYPE,OPTIONS --mountpoint ${paths}`,
  // Where nothing is mounted, it fails without a word.
  parse: (reply) => [JSON.parse(succeededOrAbsent(reply, "mounts", /^$/) || "{}").filesystems?.at(-1) ?? null],
});

export const mount: Module<Args> = {
  names: ["mount"],
  collection: "ansible.posix",
  needs: ({ path, fstab = FSTAB }) => [
    ...editNeeds({ path: fstab }),
    ...(path ? [mountAt(path), ...pathNeeds(tidy(path))] : []),
  ],
  check({ state, src, fstype }) {
    if ((state === "mounted" || state === "present") && (src === undefined || fstype === undefined))
      throw new Problem("arguments", `state: ${state} needs src and fstype`);
  },
  *plan(args, host) {
    const { path, state, src = "", fstype = "", opts, fstab = FSTAB, backup } = args;
    const mounted = host.see(mountAt(path));
    const about = { kind: "mount", id: path, opaque: true } as const;
    const unmount = sh`! mountpoint --quiet -- ${path} || umount -- ${path}`;
    const remount = (options: string | undefined): Script =>
      sh`mount -o ${["remount", options ?? []].flat().join(",")} -- ${path}`;
    if (state === "remounted") yield { ...about, action: "reload", run: remount(opts) };
    if (mounted && (state === "unmounted" || state === "absent"))
      yield { ...about, action: "delete", run: unmount, predicts: [predict(mountAt(path), null)] };
    if (state === "unmounted" || state === "remounted") return {};

    const wanted = state === "mounted" || state === "present" ? fieldsOf(args) : undefined;
    let [before, rewritten]: [string[] | undefined, boolean] = [undefined, false];
    const rewrite = (text: string): string => {
      const all = linesOf(text);
      const mine = (line: string): boolean => concerns(line, args);
      before = all.find(mine)?.replace(/\s#.*/s, "").trim().split(/\s+/);
      rewritten = wanted ? wanted.some((field, index) => field !== (before?.[index] ?? "0")) : before !== undefined;
      const rest = all.filter((line) => !mine(line));
      if (!rewritten) return text;
      return wanted
        ? insertLines(rest, before ? all.findIndex(mine) : rest.length, [`${wanted.join(" ")}\n`])
        : rest.join("");
    };
    if (state === "mounted" && !follow(tidy(path), host).entry) yield* ensureDirectory(tidy(path), {}, host);
    const outcome = yield* editFile(
      { path: fstab, create: true, backup, state: wanted ? "present" : "absent" },
      rewrite,
      host,
    );
    if (rewritten && fstab === FSTAB) yield { want: "daemon-reload", home: "" };

    if (state === "absent" && (mounted || rewritten))
      yield {
        ...about,
        action: "delete",
        run: sh`[ ! -d ${path} ] || rmdir --ignore-fail-on-non-empty -- ${path}`,
        quiet: true,
      };
    if (state !== "mounted" || (mounted && !rewritten)) return outcome;
    const fresh = sh`mount --fstab ${fstab} --target ${path}`;
    const predicts = [predict(mountAt(path), { source: src, fstype, options: opts ?? "" })];
    const old = before as string[] | undefined;
    // A remount changes only options.
    if (!mounted) yield { ...about, action: "create", run: fresh, undo: { restore: unmount }, predicts };
    else if (old && (old[0] !== wanted?.[0] || old[2] !== fstype))
      yield { ...about, action: "update", run: lines(unmount, fresh), predicts };
    else
      yield { ...about, action: "update", run: remount(opts), undo: { restore: remount(mounted.options) }, predicts };
    return outcome;
  },
};

function escapeField(text: string): string {
  return asBytes(text).replace(/[ \t\n\\&]|^#/g, (char) => `\\${char.charCodeAt(0).toString(8).padStart(3, "0")}`);
}

function fieldsOf({ src = "", path, fstype = "", opts = "defaults", boot, dump = 0, passno = 0 }: Args): string[] {
  const options = boot === false && !opts.split(",").includes("noauto") ? `${opts},noauto` : opts;
  return [src, path, fstype, options || "defaults", String(dump), String(passno)].map(escapeField);
}

/** Swap has no place, and is told apart by its source. */
function concerns(line: string, { path, src }: Args): boolean {
  const [source = "#", place] = line.trim().split(/\s+/);
  const placeless = !path.startsWith("/") && src !== undefined;
  return !source.startsWith("#") && place === escapeField(path) && (!placeless || source === escapeField(src));
}
