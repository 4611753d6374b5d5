import { withoutCollection } from "../common/collection-name.js";

/** What to use in place of Ansible's keywords and modules that are not here. Each key lists those that share the advice. */
const ADVICE: Readonly<Record<string, string>> = {
  "async poll": "a long job is a oneshot service, made with the module unit",
  "throttle order": "use serial on the play",
  strategy: "each host goes at its own pace; use serial, or start a new play where all must have caught up",
  timeout: "start the command with timeout(1)",
  "remote_user port": "set ansible_user and ansible_port in the inventory",
  "become_exe become_flags": "use become and become_user, which run sudo",
  vars_prompt: "give values with -e",
  module_defaults: "share arguments with a YAML anchor, or with args",
  force_handlers: "a failed run is rolled back; use a block with always",
  ignore_unreachable: "an unreachable host is left out, and the others go on; see max_fail_percentage",
  "delegate_facts add_host group_by": "name the host or group in the inventory, and read hostvars",
  debugger: "use the module debug, or tsdeploy vars",
  "gather_subset gather_timeout fact_path": "facts are read when they are used; see gather_facts",
  "action local_action": "name the module as the key, with delegate_to: localhost for a local one",
  include: "use include_tasks or import_tasks",
  with_sequence: 'use loop: "{{range 1 5}}"',
  with_indexed_items: "use loop, with index_var under loop_control",
  with_together: 'use loop: "{{zip a b}}"',
  "with_flattened with_cartesian": "use with_items or with_nested",
  "with_file with_lines with_filetree": "use with_fileglob, or copy a whole folder",
  "pip script expect": "use command or shell, with creates",
  ping: "leave it out, since a run connects before its first task",
  synchronize: "use copy, which takes a folder",
  assemble: "use template",
  at: "use a timer, made with the module unit",
  "xml pam_limits known_hosts": "use lineinfile, blockinfile or template",
  iptables: "use firewalld or ufw",
  "seport selinux": "use command; the SELinux modules are sefcontext and seboolean",
  "apt_key rpm_key": "give the key to deb822_repository or yum_repository, or fetch it with get_url",
  "rpm_ostree_pkg zypper pacman apk": "use package, which knows apt and dnf",
  wait_for_connection: "use reboot, which waits, or wait_for",
  "podman_generate_systemd podman_play docker_container docker_network docker_volume docker_image": "use quadlet",
  "docker_compose docker_compose_v2": "use quadlet; tsdeploy import compose translates a Compose file",
  "postgresql_query postgresql_ext postgresql_set postgresql_pg_hba mysql_db mysql_user":
    "use command with the server's own client, or lineinfile",
};

export function insteadOf(name: string): string | undefined {
  const short = withoutCollection(name);
  return Object.entries(ADVICE).find(([names]) => names.split(" ").includes(short))?.[1];
}
