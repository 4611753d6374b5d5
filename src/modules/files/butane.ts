import { readButane } from "../../butane/read.js";
import { inTheClear } from "../../butane/readable.js";
import { fromTemplate } from "../../butane/rendered.js";
import { formatIgnition, toIgnition } from "../../butane/translate.js";
import { Diagnostics, Problem, Problems } from "../../common/diagnostic.js";
import type { Source } from "../../common/source.js";
import { position } from "../../common/source.js";
import type { Maybe } from "../../common/value.js";
import { UNKNOWN_TEXT, Unknown, unknownFrom } from "../../common/value.js";
import { applyMode } from "../../formats/mode.js";
import type { Module, Ownership, TaskContext } from "../module.js";
import { tidy } from "../support/attributes.js";
import { putFile, putNeeds } from "../support/put-file.js";

interface Args extends Ownership {
  readonly src: string;
  readonly dest: string;
  readonly files_dir?: string;
  readonly strict?: boolean;
}

export const butane: Module<Args> = {
  names: ["butane"],
  sourceArgument: "src",
  acceptsUnknown: ["owner", "group"],
  files(args, task) {
    const { dest, owner, group } = args;
    const { content: text, origin, secret } = task.render(task.find(args.src, "templates"));
    const content = translate(text, origin.source, args, task);
    // Once encoded, a secret is one that nothing later could find.
    const { secrets } = task.scope;
    const clear = content instanceof Unknown ? text : inTheClear(content);
    if (args.mode !== undefined && applyMode(args.mode, 0, false) & 0o004 && secrets.surelyIn(clear))
      throw new Problem("secret-exposed", `${dest} holds a secret, and its mode lets every user read it`, {
        hint: 'use a mode such as "0600"',
      });
    return [{ path: tidy(dest), content, owner, group, secret, mode: args.mode ?? "0600" }];
  },
  needs: putNeeds,
  plan: (args, host) => putFile(args, host),
};

/** The same template always gives the same bytes. */
function translate(
  text: Maybe<string>,
  template: Source,
  { files_dir, strict = true }: Args,
  task: TaskContext,
): Maybe<string> {
  const filesDir = files_dir === undefined ? task.filesFolder() : task.find(files_dir, "files");
  const attempt = (rendered: Source): string => {
    const draft = readButane(rendered);
    const config = toIgnition(draft, { filesDir });
    if (strict && draft.diagnostics.all.length > 0)
      throw new Problems(draft.diagnostics.all.map((each) => ({ ...each, severity: "error" })));
    return formatIgnition(config, true);
  };
  if (!(text instanceof Unknown)) return fromTemplate(text, template, attempt);

  // What is known of it can be checked already, unless a gap may stand for whole lines.
  return fromTemplate(text.preview, template, (rendered) => {
    const diagnostics = new Diagnostics();
    const preview = text.preview.split("\n").some((line) => line.trim().startsWith(UNKNOWN_TEXT))
      ? undefined
      : diagnostics.attempt(() => attempt(rendered));
    const sure = diagnostics.all.filter(({ span }) => span && !position(span).text.includes(UNKNOWN_TEXT));
    if (sure.length > 0) throw new Problems(sure);
    return unknownFrom(text, preview);
  });
}
