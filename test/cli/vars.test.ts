import { expect, test } from "vitest";
import { TestProject, tsdeploy } from "../support/project.js";

const project = new TestProject({
  "inventories/test.yml": "web:\n  hosts:\n    web1: { port: 1 }\n  vars:\n    port: 2\n",
  "inventories/host_vars/web1.yml":
    '\nport: 3\nurl: "http://{{ansible_hostname}}:{{port}}"\nbroken: "{{nope}}"\nkey: hunter2\n',
  "playbooks/site.yml": "- hosts: web\n  roles:\n    - { role: app, size: 9 }\n",
  "roles/app/defaults/main.yml": "port: 4\nsize: 1\n",
  "roles/app/meta/main.yml": "schema: { properties: { key: { secret: true } } }\n",
});
const vars = (...args) => tsdeploy(["vars", "inventories/test.yml", ...args], { cwd: project.root });

test("each value comes with the place that won", async () => {
  expect((await vars("web1", "-e", "more=x")).stdout.split("\n")).toEqual([
    'broken: "nope" is not defined  # inventories/host_vars/web1.yml:4',
    'key: "********"  # inventories/host_vars/web1.yml:5',
    'more: "x"  # --extra-vars',
    "port: 3  # inventories/host_vars/web1.yml:2",
    "size: 1  # roles/app/defaults/main.yml:2",
    "size: 9  # playbooks/site.yml:3, for the role app",
    'url: "http://(known after apply):3"  # inventories/host_vars/web1.yml:3',
    "",
  ]);
});

test("one name comes with the places that lost", async () => {
  const { variables } = JSON.parse((await vars("web1", "port", "--json")).stdout).hosts[0];
  expect(variables[0].overrides.map(({ file, line }) => `${file}:${line}`)).toEqual([
    "inventories/test.yml:3",
    "inventories/test.yml:5",
    "roles/app/defaults/main.yml:1",
  ]);
});

test("a misspelt host or name gets the nearest", async () => {
  expect(await vars("wbe1")).toMatchObject({ status: 2, stderr: expect.stringContaining('did you mean "web1"') });
  expect(await vars("web1", "prot")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('did you mean "port"'),
  });
});
