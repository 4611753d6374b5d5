import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { toText } from "../../common/value.js";
import { lines, sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { hashOf, inodeOf, pathAt } from "../../host/probes/paths.js";
import type { Effects, HostContext, Ownership } from "../module.js";
import { attributeDiff, entryAt, inheritedAttributes, ownerSpec, wantedAttributes } from "./attributes.js";
import { differences } from "./differences.js";
import { ensureAttributes, parentOf, wrongType } from "./paths.js";
import { replace, undoReplace } from "./replace.js";

interface LinkArgs extends Ownership {
  readonly force?: boolean;
}

export function* link(path: string, target: string, args: LinkArgs, host: HostContext): Effects<void> {
  const entry = entryAt(path, host);
  if (entry && !entry.link && (!args.force || entry.type === "directory")) throw wrongType(path, entry, "link");
  const base = entry?.link ? entry : inheritedAttributes(parentOf(path, host), 0o777, host);
  // A link has no mode of its own.
  const wanted = wantedAttributes({ owner: args.owner, group: args.group }, base, false, host);
  const attributes = [...differences({ target: entry?.link?.target }, { target }), ...attributeDiff(base, wanted)];
  if (attributes.length === 0) return;
  const resolved = posix.resolve(posix.dirname(path), target);
  if (!args.force && !entryAt(resolved, host))
    host.missing(`the link's target ${resolved} does not exist`, "force: true makes the link anyway");
  yield {
    action: entry ? "update" : "create",
    kind: "link",
    id: path,
    diff: { attributes },
    run: replace(path, (temp) => lines(sh`ln -sT -- ${target} ${temp}`, sh`chown -h -- ${ownerSpec(wanted)} ${temp}`)),
    undo: undoReplace(path, entry !== null),
    predicts: [predict(pathAt(path), { type: "link", size: target.length, ...wanted, link: { target, resolved } })],
    // Every path through it now leads somewhere else.
    opaque: true,
  };
}

export function* hardLink(path: string, target: string, args: LinkArgs, host: HostContext): Effects<void> {
  host.ask(pathAt(target), hashOf(target), inodeOf(path), inodeOf(target));
  const [entry, source] = [entryAt(path, host), entryAt(target, host)];
  if (!source) host.missing(`the link's target ${target} does not exist`);
  else if (source.type === "directory") throw wrongType(target, source, "file");
  const rewritten = host.predicted(hashOf(target)) && !host.predicted(inodeOf(path));
  if (!entry || rewritten || host.see(inodeOf(path)) !== host.see(inodeOf(target))) {
    if (entry && (entry.type === "directory" || !args.force))
      throw new Problem("wrong-type", `${path} exists, and is no link to ${target}`, {
        hint: "force: true replaces a file",
      });
    yield {
      action: entry ? "update" : "create",
      kind: "link",
      id: path,
      diff: { attributes: differences({}, { "hard link to": target }) },
      run: replace(path, (temp) => sh`ln -PT -- ${target} ${temp}`),
      undo: undoReplace(path, entry !== null, toText(host.see(hashOf(target)) ?? "")),
      predicts: [
        predict(pathAt(path), source),
        predict(hashOf(path), host.see(hashOf(target))),
        predict(inodeOf(path), host.see(inodeOf(target))),
      ],
    };
  }
  const linked = entryAt(path, host);
  if (linked) yield* ensureAttributes(path, linked, args, host);
}
