import { posix } from "node:path";
import { Bulk } from "../../common/bulk.js";
import { Problem } from "../../common/diagnostic.js";
import type { Value } from "../../common/value.js";
import { hasUnknown, toText, Unknown, unknownFrom } from "../../common/value.js";
import { formatMode } from "../../formats/mode.js";
import { hashOf, pathAt } from "../../host/probes/paths.js";
import type { Effects, HostContext, ManagedFile, Module } from "../module.js";
import { follow, ownershipIn, ownershipNeeds, tidy } from "../support/attributes.js";
import { BeyondUs } from "../support/beyond-us.js";
import { ensureDirectory, pathNeeds } from "../support/paths.js";
import type { PutArgs } from "../support/put-file.js";
import { destination, put, putFile, putNeeds } from "../support/put-file.js";

interface Args extends PutArgs {
  readonly content?: Value;
  readonly remote_src?: boolean;
}

export const copy: Module<Args> = {
  names: ["copy"],
  collection: "ansible.builtin",
  sourceArgument: "src",
  acceptsUnknown: ["content", "owner", "group"],
  files(args, task) {
    const { src, content, mode } = args;
    const common = { ...ownershipIn(args), onChange: args.on_change };
    if (src === undefined && content !== undefined) {
      if (mode === "preserve") throw new Problem("arguments", "mode: preserve needs a src to take the mode from");
      return [
        {
          ...common,
          path: destination(args),
          content: hasUnknown(content) ? unknownFrom(content, toText(content)) : toText(content),
        },
      ];
    }
    if (src === undefined || content !== undefined) throw new Problem("arguments", "copy needs either src or content");
    if (args.remote_src) return [];
    const read = (from: string, path: string): ManagedFile => {
      const source = task.read(from);
      return {
        ...common,
        path,
        content: source.content,
        secret: source.secret,
        mode: mode === "preserve" ? formatMode(source.mode) : mode,
      };
    };
    const found = task.find(src, "files");
    const names = task.tree(found)?.files;
    return (
      names?.map((name) => read(posix.join(found, name), posix.join(top(args), name))) ?? [
        read(found, destination(args)),
      ]
    );
  },
  checkSource(args, task) {
    if (task.asAnsible && args.src !== undefined) copy.files?.({ ...args, dest: "/unknown" }, task);
  },
  needs: putNeeds,
  touches: ({ validate, remote_src, dest }) => (validate === undefined && !remote_src ? [tidy(dest)] : undefined),
  firstBoot(args, image, task) {
    const { src, owner, group, directory_mode: mode } = args;
    if (args.remote_src) image.leave("its source is on the host");
    const folders = src === undefined ? undefined : task.tree(task.find(src, "files"))?.folders;
    for (const name of folders ? [...(src?.endsWith("/") ? [] : [""]), ...folders] : [])
      image.addFolder(tidy(posix.join(top(args), name)), { owner, group, mode });
    for (const file of task.files) image.addFile(file);
    return undefined;
  },
  plan(args, host) {
    if (args.remote_src && args.src !== undefined) return copyOnHost(tidy(args.src), args, host);
    const tree = args.src === undefined ? undefined : host.tree(host.find(args.src, "files"));
    return tree ? copyFolder(tree.folders, args, host) : putFile(args, host);
  },
};

/** As with rsync, `src: conf/` is what the folder holds, and `src: conf` is the folder. */
function top({ src = "", dest }: Args): string {
  return tidy(src.endsWith("/") ? dest : posix.join(dest, posix.basename(src)));
}

function* copyFolder(inside: readonly string[], args: Args, host: HostContext): Effects {
  const folders = ["", ...inside].map((name) => tidy(posix.join(top(args), name)));
  host.ask(...folders.flatMap(pathNeeds), ...ownershipNeeds(args));
  // A folder that exists keeps its owner and mode: it may be /etc.
  for (const folder of folders)
    yield* ensureDirectory(
      folder,
      follow(folder, host).entry ? {} : { ...ownershipIn(args), mode: args.directory_mode },
      host,
    );
  const files: ManagedFile[] = [];
  for (const file of host.files) files.push(...(yield* put(file, false, args, host)));
  return { files, result: { dest: tidy(args.dest) } };
}

function* copyOnHost(src: string, args: Args, host: HostContext): Effects {
  host.ask(pathAt(src), hashOf(src));
  const { path, entry } = follow(src, host);
  if (entry && entry.type !== "file")
    throw new BeyondUs("unsupported", `remote_src copies one file, and ${path} is none`, {
      hint: "use command, with cp -a and creates",
    });
  const hash = entry ? host.see(hashOf(path)) : host.missing(`${path} does not exist on the host`);
  if (hash === null) throw new Problem("denied", `${host.user} may not read ${path}`, { hint: "set become: true" });
  const content = hash instanceof Unknown ? hash : new Bulk("host", path, entry?.size ?? 0, hash);
  const mode = args.mode === "preserve" ? formatMode(entry?.mode ?? 0o600) : args.mode;
  const file = { path: destination(args), content, ...ownershipIn(args), mode };
  // What it holds is not the project's, so the stack does not own it.
  return { ...(yield* putFile(args, host, file)), files: [] };
}
