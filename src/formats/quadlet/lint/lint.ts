import { posix } from "node:path";
import { type Definition, define, type SourceFile } from "../definitions.js";
import { bareName } from "../names.js";
import { references } from "../unit-set.js";
import { deploySection } from "./deploy.js";
import { ERROR_RULES, unknownKeys } from "./errors.js";
import type { Finding, LintContext, ReadFile, Rule } from "./finding.js";
import { WARNING_CODES, WARNING_RULES } from "./warnings.js";

/** `missing-unit` is an error, but the unit may be on the host, where lint cannot see it. Only a host can show `data-loss`. */
export const SILENCEABLE: readonly string[] = [...WARNING_CODES, "missing-unit", "data-loss"];

/** The codes that a unit's comments silence. */
export function silencedIn(text: string): string[] {
  return [...text.matchAll(/^\s*[#;]\s*tsdeploy:\s*ignore\s+(.*)$/gm)].flatMap(([, codes = ""]) =>
    codes.split(/[\s,]+/),
  );
}

export interface LintFile extends SourceFile {
  readonly text: string;
}

export interface LintOptions {
  readonly version: string;
  readonly ignore?: readonly string[];
  readonly file?: (path: string) => ReadFile | undefined;
  readonly owners?: LintContext["owners"];
}

export interface Linted {
  readonly findings: Finding[];
  /** The service that the generator makes of each Quadlet that it accepts, by the Quadlet's path. */
  readonly services: Map<string, string>;
}

/** Checks a set of Quadlets and units. Each manager's are a set of their own. */
export function lint(
  files: readonly LintFile[],
  { version, ignore = [], file = () => undefined, owners = [] }: LintOptions,
): Linted {
  const findings: Finding[] = files
    .filter(({ quadlet }) => quadlet)
    .flatMap(({ path, unit }) =>
      unit.malformed.map((line) => ({
        severity: "error",
        code: "unit-syntax",
        message: "this line is no [Section], Key=value under one, or comment",
        path,
        line,
      })),
    );
  const services = new Map<string, string>();
  const silenced = new Map(files.map(({ path, text }) => [path, silencedIn(text)]));

  for (const home of new Set(files.map((each) => each.home))) {
    const broken = files.filter((each) => each.quadlet && each.unit.malformed.length > 0);
    const sound = files.filter((each) => each.home === home && !broken.includes(each));
    // The generator passes over a drop-in that it cannot parse, and for any other such file over its whole folder.
    const lostFolders = broken.filter(({ dropIn }) => !dropIn).map(({ path }) => posix.dirname(path));
    const all = define(sound);
    const quadlets = new Map(all.filter(({ main }) => main.quadlet).map((each) => [each.main.name, each]));
    const context: LintContext = { version, all, quadlets, file, owners };
    const run = (rules: readonly Rule[], severity: Finding["severity"], definition: Definition): Finding[] =>
      rules
        .flatMap((rule) => [...rule(definition, context)])
        .filter(
          ({ code }) =>
            !SILENCEABLE.includes(code) ||
            ![ignore, ...definition.files.map(({ path }) => silenced.get(path))].flat().includes(code),
        )
        .map(({ at, ...said }) => ({
          ...said,
          severity,
          path: at?.path ?? definition.main.path,
          line: at?.line ?? 1,
          key: at?.key,
        }));

    const refused = new Set<string>();
    for (const definition of all) {
      const errors = definition.main.quadlet ? run(ERROR_RULES, "error", definition) : [];
      if (errors.length > 0) refused.add(definition.main.name);
      findings.push(
        ...errors,
        ...run([deploySection], "error", definition),
        ...run(WARNING_RULES, "warning", definition),
      );
    }
    // A drop-in's unit may be on the host.
    const used = new Set(all.flatMap((each) => each.files.map(({ path }) => path)));
    for (const main of sound.filter(({ quadlet, path }) => quadlet && !used.has(path))) {
      findings.push(...run([unknownKeys], "error", { main, name: main.name, files: [main], unit: main.unit }));
    }
    const lost = (name: string): boolean => lostFolders.includes(posix.dirname(quadlets.get(name)?.main.path ?? "/"));
    for (const [name, definition] of quadlets) {
      const lacking = references(definition).some(
        ({ target }) => lost(target) || (target.endsWith(".network") && refused.has(target)),
      );
      if (!refused.has(name) && !lost(name) && !lacking) services.set(definition.main.path, bareName(definition.name));
    }
  }
  return { findings, services };
}
