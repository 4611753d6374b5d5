import { Problem } from "../../common/diagnostic.js";
import { pythonRegex } from "../../formats/python/regex.js";
import type { Module } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import type { EditArgs } from "../support/edit-file.js";
import { asBytes, editFile, editNeeds, insertLines, linesOf } from "../support/edit-file.js";

interface Args extends EditArgs {
  readonly block?: string;
  readonly marker?: string;
  readonly marker_begin?: string;
  readonly marker_end?: string;
  readonly insertafter?: string;
  readonly insertbefore?: string;
  readonly prepend_newline?: boolean;
  readonly append_newline?: boolean;
}

export const blockinfile: Module<Args> = {
  names: ["blockinfile"],
  collection: "ansible.builtin",
  acceptsUnknown: ["owner", "group"],
  needs: editNeeds,
  check(args) {
    atMostOne(args, "insertafter", "insertbefore");
    pythonRegex(args.insertafter ?? args.insertbefore ?? "");
    const [begin, end] = markers(args);
    if (begin === end)
      throw new Problem("arguments", "the two markers are the same, so the block could not be found again", {
        hint: "put {mark} in marker",
      });
  },
  plan: (args, host) => editFile(args, (text) => edit(linesOf(text), args), host),
};

/** The default is Ansible's, so the blocks that it wrote are ours. */
function markers({
  marker = "# {mark} ANSIBLE MANAGED BLOCK",
  marker_begin = "BEGIN",
  marker_end = "END",
}: Args): string[] {
  return [marker_begin, marker_end].map((mark) => asBytes(marker.split("{mark}").join(mark)));
}

function edit(all: string[], args: Args): string {
  const [begin, end] = markers(args);
  const [first = -1, last = -1] = [begin, end]
    .map((marker) => all.findLastIndex((line) => line.replace(/\r?\n$/, "") === marker))
    .sort((a, b) => a - b);
  const rest = first < 0 ? all : all.toSpliced(first, last - first + 1);
  if (args.state === "absent" || !args.block) return rest.join("");

  const at = first < 0 ? place(all, args) : first;
  const gap = (wanted: boolean | undefined, neighbour: string | undefined): string[] =>
    wanted && neighbour?.trim() ? ["\n"] : [];
  const block = `${begin}\n${asBytes(args.block).replace(/\n?$/, "\n")}${end}\n`;
  return insertLines(rest, at, [
    ...gap(args.prepend_newline, rest[at - 1]),
    block,
    ...gap(args.append_newline, rest[at]),
  ]);
}

function place(all: readonly string[], { insertafter = "EOF", insertbefore }: Args): number {
  const anchor = insertbefore ?? insertafter;
  if (anchor === "BOF" || anchor === "EOF") return anchor === "BOF" ? 0 : all.length;
  const pattern = pythonRegex(asBytes(anchor));
  // With (?m) the pattern may span lines, and its first match counts.
  const match = pattern.multiline ? pattern.exec(all.join("")) : null;
  const upTo = match?.input.slice(
    0,
    match.index + (insertbefore === undefined ? match[0].replace(/\n$/, "").length : 0),
  );
  const found =
    typeof upTo !== "string" ? all.findLastIndex((line) => pattern.test(line)) : upTo.split("\n").length - 1;
  return found < 0 ? all.length : found + Number(insertbefore === undefined);
}
