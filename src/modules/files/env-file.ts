import { Problem } from "../../common/diagnostic.js";
import { hasUnknown, type Maybe, Unknown, unknownFrom, type ValueMap } from "../../common/value.js";
import { type EnvFormat, formatEnvFile } from "../../formats/env-file.js";
import type { Module, OnChange, Ownership } from "../module.js";
import { describeEntry, entryAt, tidy } from "../support/attributes.js";
import { putNeeds } from "../support/put-file.js";
import { ownedBy } from "../support/rootless.js";
import { ensureFile } from "../support/write-file.js";

interface Args extends Ownership {
  readonly user?: string;
  readonly on_change?: OnChange;
  readonly dest: string;
  readonly vars?: Maybe<ValueMap>;
  readonly src?: string;
  readonly format?: EnvFormat;
  readonly omit_null?: boolean;
  readonly state?: "present" | "absent";
}

export const envFile: Module<Args> = {
  names: ["env_file"],
  sourceArgument: "src",
  declaresFiles: true,
  acceptsUnknown: ["vars", "owner", "group"],
  files({ dest, vars, src, format = "podman", omit_null, state, owner, group, mode = "0600", on_change }, task) {
    const file = { path: tidy(dest), owner, group, mode, declared: true, onChange: on_change };
    if (state === "absent") return [{ ...file, content: null }];
    if (src !== undefined && vars === undefined) return [{ ...file, ...task.render(task.find(src, "templates")) }];
    if (src !== undefined || vars === undefined) throw new Problem("arguments", "env_file needs either vars or src");
    if (vars instanceof Unknown) return [{ ...file, content: vars }];
    const kept = Object.entries(vars).filter(([, value]) => value !== null || !omit_null);
    const text = formatEnvFile(Object.fromEntries(kept), format);
    return [{ ...file, content: hasUnknown(vars) ? unknownFrom(vars, text) : text }];
  },
  needs: putNeeds,
  touches: () => [],
  firstBoot({ dest, user, owner = user, group }, image, { files }) {
    for (const file of files) image.addFile({ ...file, owner, group: group ?? (user && image.primaryGroup(user)) });
    return { dest: tidy(dest) };
  },
  *plan({ dest, user, owner, group }, host) {
    const theirs = ownedBy(user, host);
    const parents = user !== undefined && dest.startsWith(`${host.home(user)}/`) ? theirs : {};
    for (const file of host.files)
      yield* ensureFile({ ...file, owner: owner ?? theirs.owner, group: group ?? theirs.group }, parents, host);
    return { result: { ...describeEntry(entryAt(tidy(dest), host)), dest: tidy(dest) } };
  },
};
