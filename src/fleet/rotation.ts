import { runErrands } from "../apply/errands.js";
import { Problem } from "../common/diagnostic.js";
import { checkPasswordName, passwordNamed } from "../host/passwords.js";
import type { Fleet } from "./fleet.js";

/** Generates the passwords of `--rotate` anew before the first play, so that every play of every host gets the new ones. */
export async function rotatePasswords(fleet: Fleet): Promise<void> {
  const { rotate = [], prune } = fleet.settings;
  if (rotate.length === 0) return;
  const held = new Map<string, string[]>();
  await fleet.each(fleet.names, async (host) => {
    if (fleet.run.selection.partial)
      throw new Problem("rotate", "with tags, a new password might not reach all that use it", {
        hint: "leave out --tags and --skip-tags",
      });
    rotate.forEach(checkPasswordName);
    const values = await host.read((view) => view.seeAll(rotate.map((name) => passwordNamed(name))));
    held.set(host.info.name, [...new Set(rotate.filter((_, index) => values[index] !== null))]);
  });
  const [absent] = fleet.names.filter((name) => !held.has(name));
  const unknown = rotate.find((name) => ![...held.values()].flat().includes(name));
  await fleet.each([...held.keys()], async (host, others) => {
    if (absent !== undefined)
      throw new Problem("rotate", `nothing is rotated, since ${absent} would be left with the old password`);
    if (unknown !== undefined) throw new Problem("rotate", `no host has generated a password called "${unknown}"`);
    const errands = (held.get(host.info.name) ?? []).map((name) => ({ kind: "rotate", name }) as const);
    if (errands.length > 0)
      await runErrands(host, others, errands, fleet.settings, fleet.validation.expectations(host.info.name, prune));
  });
}
