import { Problem } from "../common/diagnostic.js";
import { MAX_DEPTH, MAX_READS } from "../common/limits.js";
import type { Value } from "../common/value.js";
import type { Scope } from "../template/scope.js";
import { Secrets } from "../template/secrets.js";
import { evaluate } from "../template/template.js";
import { localSystem } from "./local-system.js";
import type { Layer } from "./model.js";
import { merge } from "./model.js";
import type { YamlNode } from "./yaml.js";

function needsHost(): never {
  throw new Problem("unsupported", "this is read before any host is, so it cannot use a host or a file");
}

/** The value of something that is read before any host's variables, from `layers` alone. Later layers win. */
export function constant(node: YamlNode, ...layers: readonly (Layer | undefined)[]): Value {
  const variables = merge(...layers);
  let [depth, reads] = [0, 0];
  const scope: Scope = {
    get(name) {
      if (++depth > MAX_DEPTH || ++reads > MAX_READS) throw new Problem("cycle", `"${name}" is defined by itself`);
      try {
        return variables.has(name) ? evaluate(variables.get(name)?.value ?? null, scope) : undefined;
      } finally {
        depth--;
      }
    },
    names: () => [...variables.keys()],
    explain: () =>
      "this is read before any host's variables, so it sees only -e and the play's and role's own; include_tasks and include_role see all",
    host: { gid: needsHost, uid: needsHost, password: needsHost },
    files: {
      text: needsHost,
      render: needsHost,
      glob: needsHost,
      locate: needsHost,
      include: needsHost,
      entries: needsHost,
    },
    controller: {
      now: new Date(),
      system: localSystem,
      output: needsHost,
      randomSeed: needsHost,
      passwordFile: needsHost,
      hosts: needsHost,
      setting: needsHost,
      pluginFile: () => undefined,
    },
    secrets: new Secrets(),
  };
  try {
    return evaluate(node.value, scope);
  } catch (error) {
    throw error instanceof Problem ? error.with({ span: node.span }) : error;
  }
}
