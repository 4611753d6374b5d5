import { posix } from "node:path";
import { plural } from "../../common/plural.js";
import { lines, sh } from "../../formats/shell.js";
import { type ChangeRecord, stackId } from "../../host/generations.js";
import type { Restoration } from "../agenda.js";
import type { Planner } from "../planner.js";
import { record } from "../record.js";

/** A rollback reverses these, or has no need to. */
const HARMLESS = ["service", "secret", "image", "password", "network", "spare", "hold"];

/** The changes of the later generations that no rollback reverses. */
function lastingChanges({ target, since }: Restoration): (ChangeRecord & { readonly generation: number })[] {
  return since.flatMap(({ number, changes, replaced = [], files }) => {
    const earlier = [target, ...since].filter((each) => each.number < number).flatMap((each) => each.files);
    const known = new Set([...earlier, ...replaced, ...files.filter(({ created }) => created)].map(({ path }) => path));
    const lasts = ({ action, kind, id }: ChangeRecord): boolean =>
      kind === "file" || kind === "link"
        ? !known.has(id)
        : !HARMLESS.includes(kind) && !(kind === "directory" && action === "create");
    return changes.filter(lasts).map((change) => ({ ...change, generation: number }));
  });
}

/**
 * Lists what the rollback cannot undo. If that includes a command or a deletion, a file that the rollback removes may be
 * the only copy of something, and is kept outside the generations.
 */
export function planForLasting(restoration: Restoration, planner: Planner): void {
  const { step, input, state } = planner;
  const lasting = lastingChanges(restoration);
  if (lasting.length === 0 || !input.stack) return;
  step.warn("not-undone", `a rollback does not undo ${plural(lasting.length, "change")} of the later generations`, {
    output: lasting
      .map(
        ({ action, kind, id, generation }) =>
          `${action} ${kind} ${id.trim().split("\n")[0]} (generation ${generation})`,
      )
      .join("\n"),
  });

  const { host, name, latest, resources } = input.stack;
  const going = [...resources.values()].filter(
    ({ path, type, origin }) =>
      origin === "created" && (type === "file" || type === "secret") && !state.resources.declared.has(path),
  );
  if (going.length === 0 || !lasting.some(({ action }) => action === "run" || action === "delete")) return;
  const folder = `${host.folder}/kept-${stackId(name)}-${latest?.number}`;
  const copies = going.map(({ path, type, record }) => {
    const source = type === "secret" ? `${host.folder}/objects/${record?.sha256}` : path;
    return sh`[ ! -f ${source} ] || { mkdir -p -- ${folder + posix.dirname(path)}; cp -aT --reflink=auto -- ${source} ${folder + path}; }`;
  });
  record(
    { action: "create", kind: "contents of", id: folder, run: lines(sh`umask 077`, ...copies), quiet: true },
    planner,
  );
  step.warn("kept", "the rollback keeps what it takes away, since that may be the only copy", {
    output: going.map(({ path }) => `${path} as ${folder}${path}`).join("\n"),
    hint: "remove the copies when you have what you need",
  });
}
