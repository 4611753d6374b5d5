import { join } from "node:path";
import { expect } from "vitest";
import { packageRoot } from "../../src/common/package-root.js";
import { apply, load, plan, verify } from "../../src/index.js";
import { ok, summary } from "./project.js";

/** One of the shipped inventories with the playbook of its name, on sandbox hosts. */
export function example(name, base = {}) {
  const run =
    (command) =>
    ({ vars = {}, ...options } = {}) => {
      const inventory = join(packageRoot, `inventories/${name}.yml`);
      const extraVars = [JSON.stringify({ ...base, ...vars })];
      return command(load({ inventory, playbook: name, sandbox: true, extraVars }), options);
    };
  return { plan: run(plan), apply: run(apply), verify: run(verify) };
}

/** What every role owes: a plan and an apply with no warning, and nothing to do the second time. */
export async function appliesOnce(project, options = {}) {
  for (const command of [project.plan, project.apply]) expect((await ok(command(options))).diagnostics).toEqual([]);
  expect(summary(await ok(project.apply(options)))).toEqual([]);
}

/** The services and checks pass again with no help, and there is still nothing to do. */
export async function survivesReboot(host, project, options = {}) {
  await host.reboot();
  await host.eventually(
    `for user in $(ls /var/lib/systemd/linger); do systemctl --user -M "$user@" is-system-running || exit; done`,
  );
  await ok(project.verify(options));
  expect(summary(await ok(project.plan(options)))).toEqual([]);
}
