import { Problems } from "../common/diagnostic.js";
import type { Json } from "../common/value.js";
import { sortKeys } from "../common/value.js";
import { bootDevice, grubUsers } from "./boot-device.js";
import type { Config } from "./config.js";
import type { ButaneDraft } from "./draft.js";
import type { ButaneOptions } from "./local-files.js";
import { embedContents, embedTrees } from "./local-files.js";
import { mergeConfigs } from "./merge.js";
import { mountUnits } from "./mount-units.js";
import { checkExpanded } from "./rules/expanded.js";
import { checkWritten } from "./rules/written.js";

/** Ignition's minor version, by fcos's. */
const SPECS = [0, 1, 2, 2, 3, 4, 5, 6];
const BUTANE_ONLY = new Set([
  "variant",
  "version",
  "inline",
  "local",
  "trees",
  "with_mount_unit",
  "contents_local",
  "ssh_authorized_keys_local",
  "boot_device",
  "grub",
]);

/** Turns a draft into an Ignition config. It throws the errors, and leaves the warnings in the draft. */
export function toIgnition(draft: ButaneDraft, options: ButaneOptions): Json {
  const stopIfWrong = (): void => {
    if (draft.diagnostics.failed) throw new Problems(draft.diagnostics.all);
  };
  const under = (generated: Config): void => {
    draft.config = mergeConfigs(generated, draft.config, draft);
  };
  checkWritten(draft);
  stopIfWrong();
  embedContents(draft, options);
  under(mountUnits(draft));
  embedTrees(draft, options);
  stopIfWrong();
  under(bootDevice(draft));
  under(grubUsers(draft));
  checkExpanded(draft);
  stopIfWrong();
  const { ignition, ...rest } = (respell(draft.config) ?? {}) as Record<string, { [key: string]: Json }>;
  return sortKeys({ ignition: { ...ignition, version: `3.${SPECS[draft.level]}.0` }, ...rest });
}

/** In Ignition's spelling. Undefined if nothing is left of it. */
function respell(part: unknown): Json | undefined {
  if (typeof part !== "object" || part === null) return part as Json | undefined;
  if (Array.isArray(part)) return part.length > 0 ? part.map((each) => respell(each) ?? {}) : undefined;
  const entries = Object.entries(part).flatMap(([key, value]) => {
    const kept = BUTANE_ONLY.has(key) || (key === "number" && value === 0) ? undefined : respell(value);
    const name = key.replace("_mib", "MiB").replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
    return kept === undefined ? [] : [[name, kept]];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export function formatIgnition(config: Json, pretty: boolean): string {
  return `${JSON.stringify(config, null, pretty ? 2 : 0)}\n`;
}
