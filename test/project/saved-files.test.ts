import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { TestProject, tsdeploy } from "../support/project.js";

const FILES = {
  "in ventory/hosts": "[wéb]\nweb1 motd='Grüße, 世界'\n",
  "in ventory/group_vars/wéb.yml": "version: 1.10\nenabled: on\nbanner: |\n  one\n  two\n",
  "playbooks/site.yml": "- hosts: wéb\n  roles: [my app]\n",
  "roles/my app/defaults/main.yml": "",
  "roles/my app/tasks/main.yml": `- env_file: { src: app env, dest: /a.env, mode: 0640 }
- quadlet: { src: a.container, mode: 644 }
- copy: { content: "{{banner}}", dest: /banner, mode: "0604" }
`,
  "roles/my app/templates/app env": "MOTD={{motd}}\n{{#if enabled}}\nVERSION={{version}}\n{{/if}}\n",
  "roles/my app/templates/a.container":
    "[Container]\nImage=localhost/a:{{version}}\n[Install]\nWantedBy=default.target\n",
};

const crlf = (text) => text.replaceAll("\n", "\r\n");

test.each([
  ["plain UTF-8", (text) => text],
  ["a byte-order mark", (text) => `\ufeff${text}`],
  ["CRLF", crlf],
  ["UTF-16 as Windows writes it", (text) => Buffer.from(`\ufeff${crlf(text)}`, "utf16le")],
  ["UTF-16 the other way round", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
])("a project saved with %s renders the same", async (_, save) => {
  const { root } = new TestProject(Object.fromEntries(Object.entries(FILES).map(([path, text]) => [path, save(text)])));
  const { status, output } = await tsdeploy(["render", "in ventory/hosts", "--out", "out"], { cwd: root });
  expect(status, output).toBe(0);
  const rendered = (path) => [
    readFileSync(join(root, "out/web1", path), "utf8"),
    statSync(join(root, "out/web1", path)).mode & 0o777,
  ];
  expect(rendered("a.env")).toEqual(["MOTD=Grüße, 世界\nVERSION=1.10\n", 0o640]);
  expect(rendered("etc/containers/systemd/a.container")).toEqual([
    "[Container]\nImage=localhost/a:1.10\n[Install]\nWantedBy=default.target\n",
    0o644,
  ]);
  expect(rendered("banner")).toEqual(["one\ntwo\n", 0o604]);
});

test.each([
  ["```yaml\nall:\n  hosts:\n    web1:\n```\n", "Markdown fence"],
  ["all:\n  vars:\n    a:\u00a01\n    b: 2\n", "no-break space"],
])("YAML from a web page gets its cause: %j", (text, cause) => {
  expect(new TestProject({ "inventories/test.yml": text }).tasks([]).validate().diagnostics[0].hint).toContain(cause);
});
