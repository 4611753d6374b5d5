import { lstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { packageRoot } from "../common/package-root.js";
import { plural } from "../common/plural.js";
import { cause, kindOf } from "../project/text-file.js";
import { out } from "./output/terminal.js";

/** Each folder of the package that is copied, and where to. */
const SCHEMAS = { "dist/editor": ".schemas" };
const STARTER = { starter: "." };

export function run(dir = ".", { schemas }: { schemas?: boolean }): void {
  const files = Object.entries({ ...(schemas ? {} : STARTER), ...SCHEMAS }).flatMap(([from, to]) =>
    readdirSync(join(packageRoot, from), { recursive: true, encoding: "utf8" })
      .filter((name) => kindOf(join(packageRoot, from, name)) === "file")
      .map((name) => ({ source: join(packageRoot, from, name), target: join(dir, to, name) })),
  );
  try {
    const taken = files.map(({ target }) => target).filter((path) => lstatSync(path, { throwIfNoEntry: false }));
    if (taken.length > 0)
      throw new Problem("usage", `nothing was written, because ${taken[0]} exists already`, {
        hint: schemas
          ? "remove .schemas first"
          : "name a new folder; --schemas adds only an editor's schemas to a project",
      });
    for (const { source, target } of files) {
      mkdirSync(dirname(target), { recursive: true });
      writeFileSync(target, readFileSync(source), { flag: "wx" });
    }
  } catch (error) {
    throw error instanceof Problem ? error : new Problem("file", `cannot write in ${dir}: ${cause(error)}`);
  }
  out.line(`wrote ${plural(files.length, "file")} in ${dir === "." ? "this folder" : dir}`);
  if (schemas) return;
  out.line("Put your host in inventories/prod.yml there. Then:");
  for (const command of ["plan", "apply"]) out.line(`  tsdeploy ${command} inventories/prod.yml`);
  out.line("As root on Debian, --sandbox tries either on a throwaway host.");
}
