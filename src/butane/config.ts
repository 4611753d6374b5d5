// A Butane config, with the keys that the translation reads. Ignition's is the same with fewer keys, in camel case.

export interface Resource {
  source?: string;
  inline?: string;
  local?: string;
  compression?: string;
  http_headers?: { name: string }[];
  verification?: { hash?: string };
}

export interface Owner {
  id?: number;
  name?: string;
}

export interface StorageNode {
  path: string;
  overwrite?: boolean;
  user?: Owner;
  group?: Owner;
  mode?: number;
  contents?: Resource;
  append?: Resource[];
  target?: string;
  hard?: boolean;
}

export interface Partition {
  label?: string;
  number?: number;
  size_mib?: number;
  start_mib?: number;
  type_guid?: string;
  guid?: string;
  should_exist?: boolean;
}

export interface Filesystem {
  device: string;
  format?: string;
  path?: string;
  label?: string;
  uuid?: string;
  wipe_filesystem?: boolean;
  options?: string[];
  mount_options?: string[];
  with_mount_unit?: boolean;
}

export interface Unlocking {
  tang?: { url: string; advertisement?: string }[];
  tpm2?: boolean;
  threshold?: number;
}

export interface Luks {
  name: string;
  device: string;
  label?: string;
  key_file?: Resource;
  discard?: boolean;
  wipe_volume?: boolean;
  cex?: { enabled?: boolean };
  clevis?: Unlocking & { custom?: { pin?: string; config?: string; needs_network?: boolean } };
}

export interface UnitText {
  name: string;
  contents?: string;
  contents_local?: string;
}

export interface ButaneUser {
  name: string;
  uid?: number;
  primary_group?: string;
  groups?: string[];
  home_dir?: string;
  ssh_authorized_keys?: string[];
  ssh_authorized_keys_local?: string[];
  [other: string]: unknown;
}

export interface Config {
  variant?: string;
  version?: string;
  ignition?: {
    config?: { merge?: Resource[]; replace?: Resource };
    security?: { tls?: { certificate_authorities?: Resource[] } };
    proxy?: { https_proxy?: string };
  };
  storage?: {
    disks?: { device: string; wipe_table?: boolean; partitions?: Partition[] }[];
    raid?: { name: string; level: string; devices: string[]; spares?: number; options?: string[] }[];
    filesystems?: Filesystem[];
    files?: StorageNode[];
    directories?: StorageNode[];
    links?: StorageNode[];
    luks?: Luks[];
    trees?: { local: string; path?: string; file_mode?: number; dir_mode?: number; user?: Owner; group?: Owner }[];
  };
  systemd?: { units?: (UnitText & { enabled?: boolean; mask?: boolean; dropins?: UnitText[] })[] };
  passwd?: { users?: ButaneUser[]; groups?: { name: string; gid?: number; system?: boolean }[] };
  boot_device?: {
    layout?: string;
    luks?: Unlocking & Pick<Luks, "cex" | "discard"> & { device?: string };
    mirror?: { devices?: string[] };
  };
  grub?: { users?: { name: string; password_hash: string }[] };
}

/** Every resource, with whether it must have some content. */
export function resourcesOf({
  ignition,
  storage,
}: Config): { resource: Resource; isConfig?: boolean; required?: boolean }[] {
  const { merge = [], replace } = ignition?.config ?? {};
  const others = [
    ...(storage?.files ?? []).flatMap(({ contents, append = [] }) => [contents, ...append]),
    ...(storage?.luks ?? []).map(({ key_file }) => key_file),
  ];
  return [
    ...merge.map((resource) => ({ resource, isConfig: true, required: true })),
    ...(replace ? [{ resource: replace, isConfig: true }] : []),
    ...(ignition?.security?.tls?.certificate_authorities ?? []).map((resource) => ({ resource, required: true })),
    ...others.flatMap((resource) => (resource ? { resource } : [])),
  ];
}

export function nodesOf({ storage }: Config): StorageNode[] {
  return [...(storage?.directories ?? []), ...(storage?.files ?? []), ...(storage?.links ?? [])];
}
