/** What behaves differently without each setting that is not translated. The settings of a row are separated by spaces. */
const EFFECTS: Readonly<Record<string, string>> = {
  start_interval: "the check runs at its usual interval from the start, so the service may be found healthy later",
  "post_start pre_start": "the commands do not run; add ExecStartPost= or ExecStartPre= under [Service]",
  pre_stop: "the commands do not run before the container stops",
  runtime: "the container runs with Podman's default runtime; for NVIDIA, add AddDevice=nvidia.com/gpu=all",
  develop: "nothing watches the files; apply the role to send a change",
  external_links: "the other container is reached only by its own name, on a network that both have joined",
  "blkio_config weight": "the container's disk I/O is not limited",
  "cpu_count cpu_percent cpu_rt_period cpu_rt_runtime": "the container's CPU time is not limited by it",
  "mem_swappiness oom_kill_disable": "cgroups v2 has no such setting, so the kernel's default applies",
  storage_opt: "the container's own files have no size limit",
  "isolation credential_spec": "it applies only to Windows containers, so nothing changes",
  "models provider": "nothing starts it, and the variables that Compose would set for it are missing",
  use_api_socket: "the container gets no socket; mount /run/podman/podman.sock",
  "placement mode endpoint_mode update_config rollback_config": "it is for Swarm, and Compose ignores it too",
  "priority gw_priority": "Podman chooses the network that has the default route",
  link_local_ips: "the container does not get these addresses",
  aux_addresses: "Podman may give these addresses to containers; narrow the range with IPRange=",
  "cache_from cache_to": "the build uses only the host's own cache",
  "ssh secrets additional_contexts entitlements privileged": "a build step that needs it fails; add it to PodmanArgs=",
  "platforms tags": "the image is built for the host's platform, under one name",
};

export function effectOf(key: string): string | undefined {
  return Object.entries(EFFECTS).find(([keys]) => keys.split(" ").includes(key))?.[1];
}
