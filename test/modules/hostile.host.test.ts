import fc from "fast-check";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { modules } from "../../src/modules/index.js";
import { validator } from "../../src/project/schema.js";
import { ownHost } from "../support/host.js";
import { errors } from "../support/project.js";
import { hostileText } from "../support/text.js";

const host = (await ownHost("hostile")).steady();
const KEY = `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI${"A".repeat(43)}`;
const sections = { Service: { Type: "oneshot", ExecStart: "/bin/true" } };

/** Sound arguments for each module. Each text among them is made hostile in turn. */
const SOUND = {
  authorized_key: {
    user: "root",
    key: KEY,
    comment: "c",
    key_options: "no-pty",
    path: "/srv/h/keys",
    manage_dir: false,
  },
  apt_repository: { repo: "deb file:/srv/h ./", filename: "h", update_cache: false },
  cron: { name: "n", job: "j", minute: "1", user: "root" },
  deb822_repository: { name: "h", uris: "file:/srv/h", suites: "./", signed_by: "/srv/h/key", enabled: false },
  fetch: { src: "/srv/h/line", dest: "d" },
  find: { paths: "/srv/h", patterns: "p", excludes: "e" },
  get_url: { url: "file:///srv/h/line", dest: "/srv/h/got", headers: { A: "a" }, url_username: "u" },
  git: { repo: "/srv/h/repo", dest: "/srv/h/clone", version: "v", key_file: "/srv/h/key" },
  ini_file: { path: "/srv/h/ini", section: "s", option: "o", value: "v" },
  podman_container: { name: "hc", state: "quadlet", quadlet_dir: "/srv/h", image: "i", env: { A: "a" } },
  podman_image: { name: "localhost/h", path: "/srv/h/context", arch: "a" },
  podman_network: { name: "hn", driver: "d", label: { a: "b" } },
  podman_pod: { name: "hp", state: "absent" },
  podman_volume: { name: "hv", label: { a: "b" }, options: "o" },
  ...Object.fromEntries(
    ["container", "image", "network", "pod", "secret", "volume"].map((type) => [`podman_${type}_info`, { name: "n" }]),
  ),
  raw: { cmd: "true" },
  tempfile: { path: "/srv/h", prefix: "p", suffix: "s" },
  ufw: { rule: "allow", name: "n", from_ip: "any", comment: "c" },
  unarchive: { src: "/srv/h/a.tar", dest: "/srv/h", remote_src: true, exclude: "e" },
  yum_repository: { name: "h", description: "d", baseurl: "b", reposdir: "/srv/h", file: "f" },
  blockinfile: { path: "/srv/h/block", block: "b", marker: "# {mark}", create: true },
  butane: { src: "b", dest: "/srv/h/ignition" },
  virt: { name: "v", uri: "test:///default", xml: "<name>v</name>" },
  command: { argv: ["echo", "a"], chdir: "/srv/h", creates: "/srv/h/no", stdin: "s" },
  copy: { dest: "/srv/h/copy", content: "c", owner: "root", group: "root", backup: true },
  dnf: { name: "x", enablerepo: "r" },
  env_file: { dest: "/srv/h/env", vars: { A: "a" } },
  file: { path: "/srv/h/link", src: "/srv/h", state: "link", force: true },
  firewalld: { rich_rule: "r", zone: "z", state: "enabled" },
  getent: { database: "passwd", key: "root", split: ":" },
  group: { name: "hg" },
  hostname: { name: "hostile" },
  lineinfile: { path: "/srv/h/line", line: "l", search_string: "s", create: true },
  mount: { path: "/srv/h/mount", src: "tmpfs", fstype: "tmpfs", opts: "ro", state: "present", fstab: "/srv/h/fstab" },
  nmcli: { conn_name: "c", ifname: "i", type: "dummy", state: "present" },
  package: { name: "curl" },
  podman_login: { registry: "r.example", username: "u", password: "p-long-enough", authfile: "/srv/h/auth" },
  podman_secret: { name: "hs", data: "d-long-enough" },
  postgresql_db: { name: "d", login_user: "u" },
  postgresql_privs: { roles: "r", privs: "SELECT", objs: "t", login_db: "d" },
  postgresql_user: { name: "u", login_host: "/srv/h" },
  quadlet: { name: "h.volume", sections: { Volume: { Label: { a: "b" } } }, state: "absent" },
  replace: { path: "/srv/h/line", regexp: "l", replace: "r" },
  sefcontext: { target: "/srv/h", setype: "t" },
  shell: { cmd: "true", chdir: "/srv/h", removes: "/srv/h", stdin: "s" },
  slurp: { src: "/srv/h/line" },
  stat: { path: "/srv/h/line" },
  sysctl: { name: "net.ipv4.tcp_fin_timeout", value: "60", sysctl_file: "/srv/h/sysctl" },
  systemd: { name: "h", state: "stopped" },
  template: { src: "t", dest: "/srv/h/template" },
  timezone: { name: "Etc/UTC" },
  unit: { name: "h.service", sections, state: "absent" },
  uri: { url: "http://127.0.0.1:9/", body: "b", headers: { A: "a" }, url_username: "u" },
  user: { name: "hu", comment: "c", home: "/srv/h/home", shell: "/bin/sh", groups: "root" },
  wait_for: { path: "/srv/h", search_regex: "r", timeout: 0 },
};
/** These run nothing on a host with their text, or cannot be run many times. */
const EXEMPT = [
  "assert",
  "debug",
  "fail",
  "package_facts",
  "pause",
  "reboot",
  "service_facts",
  "set_fact",
  "setup",
  "validate_argument_spec",
];
/** These may run only on a virtual machine, and their schemas take nothing but names and numbers. */
const KERNEL = ["modprobe", "seboolean"];
/** Only Ansible mode has these, and their own tests give them hostile text. */
const ELSEWHERE = ["async_status"];
/** These are a program or a host to reach, and so are not meant to be data. */
const CODE = ["cmd", "url"];

const BREAKOUTS = ["$(>RAN)", "`>RAN`", "';>RAN;'", '";>RAN;"', "\n>RAN\n"];

test("every module is covered", () => {
  expect([...Object.keys(SOUND), ...EXEMPT, ...KERNEL, ...ELSEWHERE].sort()).toEqual(
    [...modules.keys()].map((name) => name.slice("modules/".length)).sort(),
  );
});

test("hostile text is refused or stays data, in every argument of every module", async () => {
  const project = host.project({ "templates/t": "t", "templates/b": "variant: fcos\nversion: 1.4.0\n" });
  const noise = fc.sample(hostileText, 400).map((text) => text.replaceAll("/", "").replaceAll("{", "("));
  const poison = (value) => {
    if (typeof value !== "string")
      return Array.isArray(value)
        ? [value[0], poison(value[1])]
        : { [Object.keys(value)[0]]: poison(Object.values(value)[0]) };
    const text = BREAKOUTS.join("") + noise.pop();
    // One line and one word get past more of the schemas.
    const kept = [text, text.replaceAll("\n", ""), text.replace(/[\s:,]/g, "")][noise.length % 3];
    return value.startsWith("/") ? `${value}${kept}` : `-${kept}`;
  };
  const candidates = Object.entries(SOUND).flatMap(([name, args]) =>
    Object.keys(args)
      .filter(
        (key) =>
          !CODE.includes(key) &&
          !validator(`modules/${name}`).schema.properties[key].enum &&
          ["string", "object"].includes(typeof args[key]),
      )
      .flatMap((key) => [1, 2].map(() => ({ [name]: { ...args, [key]: poison(args[key]) }, ignore_errors: true }))),
  );
  const write = (tasks) =>
    project.write({
      "playbooks/site.yml": stringify([{ hosts: "all", tasks }], { defaultStringType: "QUOTE_DOUBLE" }),
    });
  const tasks = candidates.filter((task) => {
    const found = errors(write([task]).validate());
    expect(found.map(({ code }) => code)).not.toContain("internal");
    return found.length === 0;
  });
  expect(tasks.length).toBeGreaterThan(80);

  await host.install("cron git");
  await host.sh("mkdir /srv/h; echo l > /srv/h/line; tar -C /srv/h -cf /srv/h/a.tar line");
  // The rest of a play is planned again after each task that may fail, so short plays take far less time than one long one.
  for (let first = 0; first < tasks.length; first += 20) {
    const report = await write(tasks.slice(first, first + 20)).apply();
    expect(errors(report)).toEqual([]);
    expect(report.diagnostics.map(({ message, output }) => `${message} ${output}`).join("\n")).not.toMatch(
      /Syntax error|unrecognized option|invalid option/,
    );
  }
  expect(await host.sh("find / /tmp /run -xdev -name RAN")).toBe("");
});
