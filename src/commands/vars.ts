import { Problem, place } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { position } from "../common/source.js";
import type { Value } from "../common/value.js";
import { type ValidateOptions, Validation } from "../fleet/validation.js";
import { startingScope } from "../plan/plan.js";
import { isLocalName } from "../project/host-names.js";
import type { Play, Project, Role } from "../project/model.js";
import type { YamlNode } from "../project/yaml.js";
import { makeReport, type Report, type ReportedVariable, untouched } from "../report/report.js";
import type { Variables } from "../variables/variables.js";

export interface VarsOptions extends ValidateOptions {
  readonly host: string;
  readonly name?: string;
}

/** One host's variables as each of its plays begins, with where each was set. It connects to nothing. */
export function variablesOf(project: Project, { host: hostName, name, ...options }: VarsOptions): Report {
  const validation = new Validation(project, options, { connectOnly: true });
  const { run } = validation;
  if (!run) return validation.report();
  if (!project.inventory.hosts.has(hostName) && !isLocalName(hostName))
    throw new Problem("no-hosts", `the inventory has no host "${hostName}"`, {
      hint: suggest(hostName, project.inventory.hosts.keys()),
    });

  const host = run.inventory.host(hostName);
  const found = new Map<string, Sighting>();
  const known = new Set<string>();
  for (const play of host.plays.length > 0 ? host.plays : [undefined]) {
    const start = startingScope({ ...validation.offlineInput(host), play });
    // A role may see another value than the rest of its play: its own parameter, or its own default.
    for (const role of [undefined, ...(play?.roles ?? [])]) {
      const scope = start.within(play, { role });
      for (const each of scope.names()) known.add(each);
      for (const each of name === undefined ? scope.names().filter((key) => scope.origin(key)) : [name]) {
        const origins = scope.origins(each);
        const key = `${each} ${origins[0] && place(origins[0].keySpan)}`;
        const value = found.has(key) ? undefined : read(scope, each);
        if (value !== undefined) found.set(key, { name: each, value, origins, play, role });
      }
    }
  }
  if (name !== undefined && found.size === 0)
    throw new Problem("undefined", `"${name}" is not defined for ${hostName}`, { hint: suggest(name, known) });

  const { mask } = run.secrets;
  const at = ({ keySpan }: YamlNode): { file: string; line: number } => ({
    file: keySpan.source.path,
    line: position(keySpan).line,
  });
  const variables = [...found.values()]
    .toSorted((a, b) => a.name.localeCompare(b.name, "en"))
    .map(
      ({ name: each, value, origins: [winner, ...losers], play, role }): ReportedVariable => ({
        name: each,
        ...(value instanceof Problem ? { error: mask(value.message) } : { value: run.secrets.maskValue(value) }),
        ...(winner && at(winner)),
        play: play === host.plays[0] ? undefined : play?.name,
        role: role?.name,
        overrides: losers.map(at),
      }),
    );
  return makeReport([], [{ ...untouched(hostName), variables }]);
}

interface Sighting {
  readonly name: string;
  readonly value: Value | Problem;
  readonly origins: readonly YamlNode[];
  readonly play?: Play;
  readonly role?: Role;
}

function read(scope: Variables, name: string): Value | Problem | undefined {
  try {
    return scope.given(name) === undefined && !scope.origin(name) ? undefined : scope.get(name);
  } catch (error) {
    if (error instanceof Problem) return error;
    throw error;
  }
}
