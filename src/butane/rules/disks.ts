import { parseJson } from "../../common/value.js";
import type { Luks, Partition } from "../config.js";
import type { ButaneDraft } from "../draft.js";
import { keyOf } from "../merge.js";
import { needsVersion } from "../read.js";

const LABEL_BYTES: Readonly<Record<string, number>> = { ext4: 16, btrfs: 256, xfs: 12, swap: 15, vfat: 11 };
/** Where CoreOS's own partitions are. */
const NUMBERS = new Map([
  ["BIOS-BOOT", 1],
  ["PowerPC-PReP-boot", 1],
  ["EFI-SYSTEM", 2],
  ["boot", 3],
  ["root", 4],
]);

/** Ignition's rules for disks, arrays, volumes and file systems. */
export function checkDisks(draft: ButaneDraft): void {
  const { disks = [], raid = [], filesystems = [], luks = [] } = draft.config.storage ?? {};
  for (const { partitions = [], wipe_table } of disks) {
    for (const partition of partitions) {
      checkPartition(partition, partitions, draft);
      if (draft.fcos && draft.level >= 2) checkCoreOsPartition(partition, partitions, wipe_table === true, draft);
    }
  }
  for (const array of raid)
    if (array.spares && /^(linear|raid0|0|stripe)$/.test(array.level))
      draft.error(array, "spares", `${array.level} cannot have spares`);
  for (const filesystem of filesystems) {
    const { device, format, path, label = "", uuid, wipe_filesystem, options, mount_options } = filesystem;
    const disk = disks.find((each) => each.device === device);
    if (!format && (path || label || uuid || wipe_filesystem || options?.length || mount_options?.length))
      draft.error(filesystem, undefined, "this file system needs a format");
    if (format === "none" && draft.level < 4)
      draft.error(filesystem, "format", "this version has no format none", needsVersion(draft, 4));
    if (Buffer.byteLength(label) > (LABEL_BYTES[format ?? ""] ?? Number.POSITIVE_INFINITY))
      draft.error(filesystem, "label", `a label of ${format} may have ${LABEL_BYTES[format ?? ""]} bytes`);
    if (disk?.partitions?.length)
      draft.warn(filesystem, "device", "this file system takes the whole disk, and overwrites its partitions");
    else if (disk?.wipe_table && !wipe_filesystem)
      draft.warn(filesystem, "device", "its disk has wipe_table, which wipes this file system too");
  }
  for (const volume of luks) checkVolume(volume, draft);
}

function checkPartition(partition: Partition, all: readonly Partition[], draft: ButaneDraft): void {
  const { label, number, should_exist, guid, type_guid, start_mib, size_mib } = partition;
  const earlier = all.slice(0, all.indexOf(partition));
  if (should_exist === false && (guid || type_guid || (label ?? start_mib ?? size_mib) !== undefined))
    draft.error(partition, "should_exist", "a partition that should not exist has only a number");
  if (!number && label === undefined) draft.error(partition, undefined, "a partition needs a label or a number");
  if (
    label !== undefined &&
    earlier.some((each) => each.label === label && keyOf("partitions", each) !== keyOf("partitions", partition))
  )
    draft.error(partition, "label", `two partitions have the label ${label}`);
  const extent = ({ start_mib: from, size_mib: size }: Partition): number[] =>
    from && size !== undefined ? [from, from + Math.max(size, 1)] : [0, 0];
  const [from = 0, to = 0] = extent(partition);
  if (earlier.map(extent).some(([start = 0, end = 0]) => from < end && start < to))
    draft.error(partition, "start_mib", "this partition overlaps another");
}

function checkCoreOsPartition(
  partition: Partition,
  all: readonly Partition[],
  wiped: boolean,
  draft: ButaneDraft,
): void {
  const { label = "", number, size_mib } = partition;
  if (!wiped && NUMBERS.has(label) && NUMBERS.get(label) !== number)
    draft.warn(
      partition,
      "label",
      `this makes a second partition called ${label}`,
      `CoreOS's own has number: ${NUMBERS.get(label)}`,
    );
  if (label !== "root" || draft.level < 3) return;
  if (size_mib && size_mib < 8192) draft.warn(partition, "size_mib", "CoreOS needs a root of 8192 MiB or more");
  if (!size_mib && all.some((each) => each !== partition && !each.start_mib))
    draft.warn(
      partition,
      "label",
      "the root cannot grow, because another partition follows it at once",
      "give the root a size_mib",
    );
}

function checkVolume(volume: Luks, draft: ButaneDraft): void {
  const { clevis = {}, cex, key_file } = volume;
  const { custom = {}, tang = [] } = clevis;
  const usual = tang.length > 0 || clevis.tpm2 || clevis.threshold;
  if ((custom.pin || custom.config || custom.needs_network) && !(custom.pin && custom.config))
    draft.error(clevis, "custom", "custom needs a pin and a config");
  if (custom.pin && draft.level < 7 && !["tpm2", "tang", "sss"].includes(custom.pin))
    draft.error(custom, "pin", "in this version a pin is tpm2, tang or sss", needsVersion(draft, 7));
  if (custom.pin && usual) draft.error(clevis, "custom", "custom cannot go with tang, tpm2 or threshold");
  if (cex?.enabled && (usual || custom.pin || key_file?.source))
    draft.error(volume, "cex", "cex cannot go with clevis or key_file");
  for (const server of tang)
    if (server.advertisement && parseJson(server.advertisement) === undefined)
      draft.error(server, "advertisement", "this is not JSON");
}
