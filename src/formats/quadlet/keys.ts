/** The keys of each section, under the first Podman release whose generator accepts them. */
const KEYS: Record<string, Record<string, string>> = {
  Artifact: {
    "5.7": `Artifact AuthFile CertDir ContainersConfModule Creds DecryptionKey GlobalArgs PodmanArgs Quiet Retry
      RetryDelay ServiceName TLSVerify`,
  },
  Build: {
    "5.2": `Annotation Arch AuthFile ContainersConfModule DNS DNSOption DNSSearch Environment File ForceRM
      GlobalArgs GroupAdd ImageTag Label Network PodmanArgs Pull Secret SetWorkingDirectory TLSVerify
      Target Variant Volume`,
    "5.3": "ServiceName",
    "5.5": "Retry RetryDelay",
    "5.7": "BuildArg IgnoreFile",
  },
  Container: {
    "4.4": `AddCapability AddDevice Annotation ContainerName DropCapability Environment EnvironmentFile
      EnvironmentHost Exec ExposeHostPort Group Image Label Network NoNewPrivileges Notify PodmanArgs
      PublishPort ReadOnly RemapGid RemapUid RemapUidSize RemapUsers RunInit SeccompProfile Timezone User
      VolatileTmp Volume`,
    "4.5": `HealthCmd HealthInterval HealthOnFailure HealthRetries HealthStartPeriod HealthStartupCmd
      HealthStartupInterval HealthStartupRetries HealthStartupSuccess HealthStartupTimeout HealthTimeout
      IP IP6 LogDriver Mount Rootfs Secret SecurityLabelDisable SecurityLabelFileType SecurityLabelLevel
      SecurityLabelType Tmpfs UserNS`,
    "4.6": "AutoUpdate HostName Mask Pull SecurityLabelNested Sysctl Unmask WorkingDir",
    "4.7": "DNS DNSOption DNSSearch PidsLimit ShmSize Ulimit",
    "4.8": "ContainersConfModule GIDMap GlobalArgs ReadOnlyTmpfs SubGIDMap SubUIDMap UIDMap",
    "5.0": "Entrypoint Pod StopTimeout",
    "5.1": "GroupAdd",
    "5.2": "LogOpt NetworkAlias StopSignal",
    "5.3": "AddHost CgroupsMode HealthLogDestination HealthMaxLogCount HealthMaxLogSize ServiceName StartWithPod",
    "5.5": "Memory ReloadCmd ReloadSignal Retry RetryDelay",
    "5.7": "HttpProxy",
    "5.8": "AppArmor",
  },
  Image: {
    "4.8": `AllTags Arch AuthFile CertDir ContainersConfModule Creds DecryptionKey GlobalArgs Image ImageTag OS
      PodmanArgs TLSVerify Variant`,
    "5.3": "ServiceName",
    "5.5": "Retry RetryDelay",
    "5.6": "Policy",
  },
  Kube: {
    "4.4": "ConfigMap Network PublishPort RemapGid RemapUid RemapUidSize RemapUsers Yaml",
    "4.5": "LogDriver UserNS",
    "4.6": "ExitCodePropagation PodmanArgs",
    "4.7": "AutoUpdate SetWorkingDirectory",
    "4.8": "ContainersConfModule GlobalArgs KubeDownForce",
    "5.2": "LogOpt",
    "5.3": "ServiceName",
  },
  Network: {
    "4.4": "DisableDNS Driver Gateway IPAMDriver IPRange IPv6 Internal Label Options Subnet",
    "4.6": "PodmanArgs",
    "4.7": "DNS NetworkName",
    "4.8": "ContainersConfModule GlobalArgs",
    "5.3": "ServiceName",
    "5.5": "NetworkDeleteOnStop",
    "5.6": "InterfaceName",
  },
  Pod: {
    "5.0": "ContainersConfModule GlobalArgs Network PodName PodmanArgs PublishPort Volume",
    "5.2": "NetworkAlias",
    "5.3": `AddHost DNS DNSOption DNSSearch GIDMap IP IP6 RemapGid RemapUid RemapUidSize RemapUsers ServiceName
      SubGIDMap SubUIDMap UIDMap UserNS`,
    "5.4": "ShmSize",
    "5.5": "HostName",
    "5.6": "ExitPolicy Label",
    "5.7": "StopTimeout",
  },
  Quadlet: {
    "5.3": "DefaultDependencies",
  },
  Volume: {
    "4.4": "Copy Device Group Label Options Type User",
    "4.6": "PodmanArgs",
    "4.7": "VolumeName",
    "4.8": "ContainersConfModule Driver GlobalArgs Image",
    "5.3": "ServiceName",
    "6.0": "GID UID",
  },
};

/** Quadlet itself came with this release. */
export const FIRST_VERSION = "4.4";
/** The newest release whose real generator the rules have been compared with. */
export const DEFAULT_VERSION = "5.8";
/** The newest whose keys and rules are known, from its source. */
export const LATEST_VERSION = "6.0";

const SINCE = new Map(
  Object.entries(KEYS).map(([section, releases]) => [
    section,
    new Map(
      Object.entries(releases).flatMap(([version, keys]) => keys.split(/\s+/).map((key) => [key, version] as const)),
    ),
  ]),
);

/** A section's keys, each with its first release. */
export function keysOf(section: string): ReadonlyMap<string, string> {
  return SINCE.get(section) ?? new Map();
}

/** Compares the major and minor numbers alone. */
export function isOlder(version: string, than: string): boolean {
  return rank(version) < rank(than);
}

function rank(version: string): number {
  const dot = version.indexOf(".");
  return Number.parseInt(version, 10) * 1000 + (dot < 0 ? 0 : Number.parseInt(version.slice(dot + 1), 10));
}

export function tooOld(version: string): string {
  return `Podman ${version} has no Quadlet, which came with ${FIRST_VERSION}`;
}

/** Undefined for a release whose rules are known. */
export function tooNew(version: string): string | undefined {
  return isOlder(LATEST_VERSION, version)
    ? `Podman ${version} is newer than ${LATEST_VERSION}, the last release that lint knows`
    : undefined;
}
