import { posix } from "node:path";
import { type Definition, define, type SourceFile } from "../definitions.js";
import { isOlder, LATEST_VERSION, tooNew } from "../keys.js";
import { bareName } from "../names.js";
import { references } from "../unit-set.js";
import { deploySection } from "./deploy.js";
import { ERROR_RULES, unknownKeys } from "./errors.js";
import type { Finding, LintContext, ReadFile, Rule } from "./finding.js";
import { companionsIn, dependencies, quadletsFor } from "./relations.js";
import { WARNING_CODES, WARNING_RULES } from "./warnings.js";

/**
 * Two of these are errors. A `missing-unit` may be on the host, where lint cannot see it, and an `unknown-key` may belong to
 * a newer Podman. Only a host can show `data-loss`.
 */
export const SILENCEABLE: readonly string[] = [
  ...WARNING_CODES,
  "missing-unit",
  "unknown-key",
  "newer-podman",
  "data-loss",
];

/** The codes that a unit's comments silence. */
export function silencedIn(text: string): string[] {
  return [...text.matchAll(/^\s*[#;]\s*tsdeploy:\s*ignore\s+(.*)$/gm)].flatMap(([, codes = ""]) =>
    codes.split(/[\s,]+/),
  );
}

/** An empty `[Install]`, or a `WantedBy=` that is commented out, shows that the author does not want a start at boot. */
function declinesInstall(text: string): boolean {
  return /^[ \t]*[#;][ \t]*WantedBy=|^\[Install\]\s*(WantedBy=\s*)?(\n\[|(?!.|\n))/m.test(text);
}

export interface LintFile extends SourceFile {
  readonly text: string;
}

export interface LintOptions {
  /** Without it, an error is what every release refuses, and what only the later ones refuse is a warning. */
  readonly version?: string;
  /** The files are not where a host reads them, so those in different folders need not be meant for one host. */
  readonly collection?: boolean;
  readonly ignore?: readonly string[];
  readonly file?: (path: string) => ReadFile | undefined;
  readonly owners?: LintContext["owners"];
}

export interface Linted {
  readonly findings: Finding[];
  /** The service that the generator makes of each Quadlet that it accepts, by the Quadlet's path. */
  readonly services: Map<string, string>;
}

function looksRootless({ unit }: Definition): boolean {
  return unit.settings.some(({ value }) => /(?<!%)%[hU]|keep-id|\/run\/user\//.test(value));
}

/** Checks a set of Quadlets and units. Each manager's are a set of their own. */
export function lint(
  files: readonly LintFile[],
  { version: given, collection = false, ignore = [], file = () => undefined, owners = [] }: LintOptions,
): Linted {
  const version = given ?? LATEST_VERSION;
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
  const silenced = new Map(
    files.map(({ path, text }) => [path, [...silencedIn(text), ...(declinesInstall(text) ? ["no-install"] : [])]]),
  );

  for (const home of new Set(files.map((each) => each.home))) {
    const broken = files.filter((each) => each.quadlet && each.unit.malformed.length > 0);
    const sound = files.filter((each) => each.home === home && !broken.includes(each));
    // The generator passes over a drop-in that it cannot parse, and for any other such file over its whole folder.
    const lostFolders = broken.filter(({ dropIn }) => !dropIn).map(({ path }) => posix.dirname(path));
    const all = define(sound);
    const quadlets = new Map(all.filter(({ main }) => main.quadlet).map((each) => [each.main.name, each]));
    const companionsOf = collection ? companionsIn(all) : () => all;
    const mostlyRootless =
      collection && 2 * all.filter(looksRootless).length > all.filter(({ main }) => main.type === "container").length;
    const contextFor = (definition: Definition): LintContext => ({
      version,
      all,
      file,
      owners,
      companions: companionsOf(definition),
      quadlets: collection ? quadletsFor(definition, all) : quadlets,
      seemsRootless: mostlyRootless || (collection && looksRootless(definition)),
    });
    const run = (
      rules: readonly Rule[],
      severity: Finding["severity"],
      definition: Definition,
      context = contextFor(definition),
    ): Finding[] =>
      rules
        .flatMap((rule) => [...rule(definition, context)])
        .filter(({ since }) => since === undefined || !isOlder(version, since))
        .filter(
          ({ code }) =>
            !SILENCEABLE.includes(code) ||
            ![ignore, ...definition.files.map(({ path }) => silenced.get(path))].flat().includes(code),
        )
        .map(({ at, since, ...said }) => ({
          ...said,
          message: since && !given ? `${said.message}, so Podman ${since} and later refuse this unit` : said.message,
          severity: (since && !given) || (said.code === "unknown-key" && tooNew(version)) ? "warning" : severity,
          path: at?.path ?? definition.main.path,
          line: at?.line ?? 1,
          key: at?.key,
        }));

    const refused = new Set<Definition>();
    for (const definition of all) {
      const errors = definition.main.quadlet ? run(ERROR_RULES, "error", definition) : [];
      if (errors.some(({ severity }) => severity === "error")) refused.add(definition);
      findings.push(
        ...errors,
        ...run([deploySection], "error", definition),
        ...run(WARNING_RULES, "warning", definition).filter(
          ({ code }) => code !== "no-install" || !refused.has(definition),
        ),
      );
    }
    // A drop-in's unit may be on the host.
    const used = new Set(all.flatMap((each) => each.files.map(({ path }) => path)));
    for (const main of sound.filter(({ quadlet, path }) => quadlet && !used.has(path))) {
      findings.push(...run([unknownKeys], "error", { main, name: main.name, files: [main], unit: main.unit }));
    }
    const lost = (definition?: Definition): boolean =>
      lostFolders.includes(posix.dirname(definition?.main.path ?? "/"));
    for (const definition of collection ? all.filter(({ main }) => main.quadlet) : quadlets.values()) {
      const known = contextFor(definition).quadlets;
      const named = [
        ...references(definition).map(({ target }) => target),
        ...(isOlder(version, "5.5") ? [] : dependencies(definition).map(({ name }) => name)),
      ];
      const broken = references(definition).some(
        ({ target }) => target.endsWith(".network") && refused.has(known.get(target) as Definition),
      );
      if (!refused.has(definition) && !lost(definition) && !broken && !named.some((name) => lost(known.get(name))))
        services.set(definition.main.path, bareName(definition.name));
    }
  }
  return { findings, services };
}
