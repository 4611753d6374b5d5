import { statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { Diagnostics } from "../../common/diagnostic.js";
import { type Source, type Span, whole } from "../../common/source.js";
import { member, toBoolean, type Value, type ValueMap } from "../../common/value.js";
import { kindOf, readText } from "../text-file.js";
import { YamlNode } from "../yaml.js";

/** The settings that are read, by Ansible's name for each. Each has its section and its environment variable. */
const SETTINGS = {
  inventory: ["defaults", "ANSIBLE_INVENTORY"],
  roles_path: ["defaults", "ANSIBLE_ROLES_PATH"],
  collections_path: ["defaults", "ANSIBLE_COLLECTIONS_PATH"],
  library: ["defaults", "ANSIBLE_LIBRARY"],
  module_utils: ["defaults", "ANSIBLE_MODULE_UTILS"],
  action_plugins: ["defaults", "ANSIBLE_ACTION_PLUGINS"],
  filter_plugins: ["defaults", "ANSIBLE_FILTER_PLUGINS"],
  test_plugins: ["defaults", "ANSIBLE_TEST_PLUGINS"],
  lookup_plugins: ["defaults", "ANSIBLE_LOOKUP_PLUGINS"],
  interpreter_python: ["defaults", "ANSIBLE_PYTHON_INTERPRETER"],
  // Keyring reads the environment's vault settings itself, in either mode.
  vault_password_file: ["defaults"],
  vault_identity_list: ["defaults"],
  ask_vault_pass: ["defaults", "ANSIBLE_ASK_VAULT_PASS"],
  ask_pass: ["defaults", "ANSIBLE_ASK_PASS"],
  remote_user: ["defaults", "ANSIBLE_REMOTE_USER"],
  remote_port: ["defaults", "ANSIBLE_REMOTE_PORT"],
  private_key_file: ["defaults", "ANSIBLE_PRIVATE_KEY_FILE"],
  transport: ["defaults", "ANSIBLE_TRANSPORT"],
  forks: ["defaults", "ANSIBLE_FORKS"],
  timeout: ["defaults", "ANSIBLE_TIMEOUT"],
  ansible_managed: ["defaults"],
  ssh_args: ["ssh_connection", "ANSIBLE_SSH_ARGS"],
  ssh_common_args: ["ssh_connection", "ANSIBLE_SSH_COMMON_ARGS"],
  ssh_extra_args: ["ssh_connection", "ANSIBLE_SSH_EXTRA_ARGS"],
  become: ["privilege_escalation", "ANSIBLE_BECOME"],
  become_user: ["privilege_escalation", "ANSIBLE_BECOME_USER"],
  become_method: ["privilege_escalation", "ANSIBLE_BECOME_METHOD"],
  become_flags: ["privilege_escalation", "ANSIBLE_BECOME_FLAGS"],
  become_exe: ["privilege_escalation", "ANSIBLE_BECOME_EXE"],
  become_ask_pass: ["privilege_escalation", "ANSIBLE_BECOME_ASK_PASS"],
} as const;

/** Where Ansible looks for installed content, unless it is told otherwise. */
export const SYSTEM_FOLDERS: readonly string[] = [join(homedir(), ".ansible"), "/usr/share/ansible"];

export type SettingName = keyof typeof SETTINGS;

/** Sections and settings that concern only how Ansible itself runs, or what it prints. */
const OWN_SECTIONS =
  /^(colors|diff|galaxy.*|callback_.*|persistent_connection|paramiko_connection|accelerate|selinux|doc|ara)$/;
const OWN_SETTINGS = new RegExp(
  `callback|cow|color|warn|display_|^log_|retry_files|fact_cach|^cache|^gather|pipelining|^control_path|_tmp$|transfer_method|^scp_|^sftp_|${[
    "result_format check_mode_markers verbosity show_.* strategy strategy_plugins jinja2_native jinja2_extensions internal_poll_interval",
    "poll_interval retries usetty module_compression syslog_facility no_target_syslog keep_remote_files max_diff_size enable_task_debugger",
    "allow_world_readable_tmpfiles inject_facts_as_vars force_valid_group_names enable_plugins .*unparsed_is_failed host_pattern_mismatch",
    "collections_on_ansible_version_mismatch collections_scan_sys_path duplicate_dict_key allow_broken_conditionals interpreter_python_fallback",
  ]
    .join(" ")
    .split(" ")
    .map((name) => `^${name}$`)
    .join("|")}`,
);

const HINTS: Readonly<Record<string, string>> = {
  host_key_checking: "host keys are always checked; --accept-new-host-keys trusts a new host",
  hash_behaviour: "a variable replaces a weaker one whole; merge maps with the filter combine",
  force_handlers: "a run that fails is rolled back",
};
/** These are what tsdeploy does anyway. */
const USUAL: Readonly<Record<string, RegExp>> = {
  host_key_checking: /^(true|yes|on|1)$/i,
  error_on_undefined_vars: /^(true|yes|on|1)$/i,
  hash_behaviour: /^replace$/,
  executable: /^\/bin\/sh$/,
  force_handlers: /^(false|no|off|0)$/i,
  vars_plugins_enabled: /^(ansible\.builtin\.)?host_group_vars$/,
};

/** The connection variable that a setting is the default for. */
const VARIABLES: Partial<Record<SettingName, string>> = {
  remote_port: "ansible_port",
  transport: "ansible_connection",
  timeout: "ansible_timeout",
  ssh_args: "ansible_ssh_args",
  ssh_common_args: "ansible_ssh_common_args",
  ssh_extra_args: "ansible_ssh_extra_args",
  interpreter_python: "ansible_python_interpreter",
};

/** Ansible's own order, with the project's root after the current folder. */
export function findConfig(root: string | undefined): string | undefined {
  const named = process.env.ANSIBLE_CONFIG;
  // Anyone could have put a file in such a folder, and a config can name a program to run.
  const near = [process.cwd(), root].filter((folder) => folder !== undefined && !(statSync(folder).mode & 0o002));
  return [
    ...(named ? [named, join(named, "ansible.cfg")] : []),
    ...near.map((folder) => join(folder ?? "", "ansible.cfg")),
    join(homedir(), ".ansible.cfg"),
    "/etc/ansible/ansible.cfg",
  ].find((path) => kindOf(path) === "file");
}

/** The settings of `ansible.cfg`. The environment beats the file, and the command line beats both. */
export class AnsibleConfig {
  private readonly values = new Map<string, { text: string; span: Span; folder: string }>();

  /** `path` is that of the file, if there is one. */
  constructor(readonly path?: string) {}

  static read(
    path: string | undefined,
    given: Partial<Record<SettingName, string>>,
    diagnostics: Diagnostics,
  ): AnsibleConfig {
    const config = new AnsibleConfig(path && resolve(path));
    if (path !== undefined)
      diagnostics.attempt(() =>
        config.parse({ ...readText(path), language: "jinja" }, dirname(resolve(path)), diagnostics),
      );
    for (const [name, [, variable]] of Object.entries(SETTINGS)) {
      const [path, text] = Object.hasOwn(given, name)
        ? ["the command line", given[name as SettingName]]
        : [variable, variable && process.env[variable]];
      if (path && text) config.values.set(name, { text, span: whole({ path, text }), folder: process.cwd() });
    }
    for (const name of ["forks", "timeout"]) {
      const { text = "1", span } = config.values.get(name) ?? {};
      if (!/^[1-9]\d{0,5}$/.test(text))
        diagnostics.error("config", `${name} must be a whole number, 1 or more`, { span });
    }
    return config;
  }

  text(name: SettingName): string | undefined {
    return this.values.get(name)?.text;
  }

  flag(name: SettingName): boolean {
    return toBoolean(this.text(name)) === true;
  }

  /** The paths in a setting. Those that are relative start from the file that has them. */
  paths(name: SettingName, separator = ":"): string[] | undefined {
    const { text, folder = "" } = this.values.get(name) ?? {};
    return text
      ?.split(separator)
      .map((each) => each.trim())
      .filter(Boolean)
      .map((each) => {
        const [, id = "", path = ""] = (name === "vault_identity_list" && /^([^@]*@)(.*)$/.exec(each)) || [
          "",
          "",
          each,
        ];
        const filled = path
          .replace(/^~(?=\/|$)/, homedir())
          .replace(/\$\{?(\w+)\}?/g, (all, variable: string) => process.env[variable] ?? all);
        return id + resolve(folder, filled.replace("{{CWD}}", process.cwd()));
      });
  }

  get roleFolders(): string[] {
    return this.paths("roles_path") ?? [...SYSTEM_FOLDERS, "/etc/ansible"].map((folder) => join(folder, "roles"));
  }

  /** A setting by the name that `ansible-config` lists it under, with Ansible's default. */
  listed(name: string): Value | undefined {
    const all: ValueMap = {
      CONFIG_FILE: this.path ?? null,
      DEFAULT_BECOME: this.flag("become"),
      DEFAULT_BECOME_METHOD: this.text("become_method") ?? "sudo",
      DEFAULT_BECOME_USER: this.text("become_user") ?? "root",
      DEFAULT_FORKS: Number(this.text("forks") ?? 5),
      DEFAULT_HOST_LIST: this.paths("inventory", ",") ?? ["/etc/ansible/hosts"],
      DEFAULT_PRIVATE_KEY_FILE: this.paths("private_key_file", "\0")?.[0] ?? null,
      DEFAULT_REMOTE_USER: this.text("remote_user") ?? null,
      DEFAULT_ROLES_PATH: this.roleFolders,
      DEFAULT_TIMEOUT: Number(this.text("timeout") ?? 10),
      DEFAULT_VAULT_PASSWORD_FILE: this.paths("vault_password_file", "\0")?.[0] ?? null,
    };
    return member(all, name);
  }

  /** The keywords that every play starts with. */
  get keywords(): ReadonlyMap<string, YamlNode> {
    return new Map(
      (["become", "become_user", "become_method", "become_flags", "become_exe"] as const).flatMap((name) =>
        this.node(name, name),
      ),
    );
  }

  /** Variables that every other place beats. */
  get variables(): ReadonlyMap<string, YamlNode> {
    // In ansible_managed, {file} and its kin are the template's, and %Y and its kin are of the time when that was saved.
    const managed = (text: string): string =>
      text
        .replace(/\{\{|\}\}|\{(host|uid|file)\}/g, (all, name?: string) =>
          name ? `{{ template_${name.replace("file", "path")} }}` : all.charAt(0),
        )
        .replace(/%\w/g, "{{ template_mtime.strftime('$&') }}");
    return new Map([
      ...Object.entries(VARIABLES).flatMap(([name, variable]) => this.node(name, variable)),
      ...this.node("ansible_managed", "ansible_managed", managed),
    ]);
  }

  private node(name: string, key: string, change: (text: string) => string = String): [string, YamlNode][] {
    const found = this.values.get(name);
    return found ? [[key, YamlNode.text(change(found.text), found.span)]] : [];
  }

  private parse(source: Source, folder: string, diagnostics: Diagnostics): void {
    let section = "";
    // A line that is indented further than the one above continues it.
    for (const match of source.text.matchAll(/^([ \t]*)([^\s#;].*(?:\n\1[ \t]+[^\s#;[].*)*)/gm)) {
      const [all, margin = "", line = ""] = match;
      const span = { source, start: match.index + margin.length, end: match.index + all.length };
      const [, heading, key, written = ""] = /^\[([^\]]*)\]|^([^=:]*?)\s*[=:](.*)$/s.exec(line) ?? [];
      section = heading ?? section;
      if (heading !== undefined) continue;
      if (key === undefined || section === "") {
        diagnostics.error("config", "expected [section], or name = value below one", { span });
        continue;
      }
      const name = key.toLowerCase().replace("collections_paths", "collections_path");
      const text = written
        .replace(/\s;.*/g, "")
        .replace(/\n\s+/g, "\n")
        .trim()
        .replace(/^(["'])([^"']*)\1$/s, "$2");
      const isRead =
        Object.hasOwn(SETTINGS, name) &&
        [SETTINGS[name as SettingName][0], "defaults", "ssh_connection"].includes(section);
      if (isRead && text !== "") this.values.set(name, { text, span, folder });
      if (
        !isRead &&
        !OWN_SECTIONS.test(section) &&
        !OWN_SETTINGS.test(name) &&
        !(Object.hasOwn(USUAL, name) && USUAL[name]?.test(text))
      )
        diagnostics.warn("config", `the setting ${name} has no effect in tsdeploy`, {
          span,
          hint: Object.hasOwn(HINTS, name) ? HINTS[name] : undefined,
        });
    }
  }
}
