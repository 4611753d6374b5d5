import { checkBootDevice } from "../boot-device.js";
import { resourcesOf } from "../config.js";
import type { ButaneDraft } from "../draft.js";
import { needsVersion } from "../read.js";

/** The rules for what only Butane has, which come before it is expanded. */
export function checkWritten(draft: ButaneDraft): void {
  const { config, level, fcos } = draft;
  const { files = [], directories = [], filesystems = [], disks = [], luks = [] } = config.storage ?? {};
  for (const { resource, isConfig, required } of resourcesOf(config)) {
    const given = (["local", "inline", "source"] as const).filter((key) => resource[key] !== undefined);
    if (given.length > 1) draft.error(resource, given.at(-1), `give only one of ${given.join(" and ")}`);
    for (const key of level === 0 && (isConfig || required) ? (["inline", "compression"] as const) : [])
      if (resource[key] !== undefined)
        draft.error(resource, key, `"${key}" is no key here in this version`, needsVersion(draft, 1));
  }
  for (const unit of (config.systemd?.units ?? []).flatMap((each) => [each, ...(each.dropins ?? [])])) {
    if (unit.contents !== undefined && unit.contents_local !== undefined)
      draft.error(unit, "contents_local", "give only one of contents and contents_local");
  }
  for (const node of [...files, ...directories]) {
    const { mode = 0 } = node;
    const [folder, meant] = [
      directories.includes(node),
      /^[0-7]{1,4}$/.test(String(mode)) ? Number.parseInt(String(mode), 8) : mode,
    ];
    if (!isUsual(mode, folder) && isUsual(meant, folder))
      draft.warn(node, "mode", `the mode ${mode} is decimal, and so means 0${mode.toString(8)}`, `write 0${mode}`);
  }
  for (const filesystem of filesystems.filter((each) => each.with_mount_unit)) {
    const { format, path } = filesystem;
    if (!format) draft.error(filesystem, "with_mount_unit", "with_mount_unit needs a format");
    else if (!path && (format !== "swap" || level < 4))
      draft.error(filesystem, "with_mount_unit", "with_mount_unit needs a path");
    else if (path && fcos && level >= 6 && !/^\/(etc|var)(\/|$)/.test(path))
      draft.error(filesystem, "path", "CoreOS can mount only under /etc and /var");
  }
  for (const { device, wipe_table, partitions = [] } of fcos && level >= 6 ? disks : []) {
    if (
      wipe_table ||
      device === "/dev/disk/by-id/coreos-boot-disk" ||
      config.boot_device?.mirror?.devices?.includes(device)
    )
      continue;
    for (const partition of partitions.filter(({ number, label }) => !number && label !== undefined))
      draft.warn(
        partition,
        "label",
        "a partition with no number cannot be found again, so provisioning a second time fails",
        "give it a number",
      );
  }
  for (const volume of fcos ? [] : luks)
    if (Object.keys(volume.clevis ?? {}).length > 0) draft.error(volume, "clevis", "flatcar has no clevis");
  checkBootDevice(draft);
}

/** Whether anyone would want this mode: the owner may do all that the group may, and the group all that others may. */
function isUsual(mode: number, folder: boolean): boolean {
  const [owner = 0, group = 0, others = 0] = [6, 3, 0].map((shift) => (mode >> shift) & 7);
  const nested = (group & ~owner) === 0 && (others & ~group) === 0;
  const readers = [owner, group, others].filter((bits) => bits !== 0);
  const alike = readers.every((bits) => bits & 4 && (bits & 1) === (owner & 1));
  if (mode === 0 || !nested || !alike || owner === 0) return mode === 0;
  if (folder) return (owner & 1) === 1 && !(mode & 0o4000) && (!(mode & 0o3000) || (owner & 2) !== 0);
  return !(mode & 0o1000) && (!(mode & 0o6000) || ((owner & 1) === 1 && !(others & 2)));
}
