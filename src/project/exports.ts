import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { type Diagnostics, place } from "../common/diagnostic.js";
import { nearest } from "../common/nearest.js";
import { findYaml, Loader } from "./loader.js";
import type { Play, Role } from "./model.js";

/** Checks that on each host every fact has one exporter, which runs no later than the roles that require it. */
export function checkExports(plays: readonly Play[], roleFolders: readonly string[], diagnostics: Diagnostics): void {
  const playsOf = new Map<string, number[]>();
  plays.forEach((play, index) => {
    for (const host of play.hosts) playsOf.set(host, [...(playsOf.get(host) ?? []), index]);
  });
  // Hosts that are in the same plays stand or fall together.
  const sequences = new Map([...playsOf.values()].map((indexes) => [indexes.join(), indexes]));
  for (const indexes of sequences.values()) {
    checkSequence(
      plays.filter((_, index) => indexes.includes(index)),
      roleFolders,
      diagnostics,
    );
  }
}

function checkSequence(plays: readonly Play[], roleFolders: readonly string[], diagnostics: Diagnostics): void {
  const exporters = new Map<string, Role>();
  for (const play of plays) {
    for (const role of play.roles) {
      for (const [fact, { keySpan }] of role.exports) {
        const other = exporters.get(fact);
        if (other && (other.folder !== role.folder || play.roles.includes(other))) {
          diagnostics.error("two-exporters", `"${fact}" is exported by both ${other.name} and ${role.name}`, {
            span: keySpan,
            hint: `a fact has one exporter on a host; the roles are named at ${place(other.span)} and ${place(role.span)}`,
          });
        }
        exporters.set(fact, role);
      }
    }
    for (const role of play.roles) {
      for (const { value, span } of role.requires.filter((each) => !exporters.has(String(each.value)))) {
        const fact = String(value);
        const later = plays.flatMap((each) => each.roles).find((each) => each.exports.has(fact));
        const near = nearest(fact, exporters.keys());
        const elsewhere = later ? undefined : findExporter(fact, roleFolders);
        const hint = later
          ? `${later.name} exports it in a later play; move that play up`
          : elsewhere
            ? `add the role ${elsewhere} to the play`
            : near && `the role ${exporters.get(near)?.name} exports "${near}"`;
        diagnostics.error("no-exporter", `${role.name} requires "${fact}", which no role before it exports`, {
          span,
          hint,
        });
      }
    }
  }
}

/** A role that is not in the play. Its own errors are no concern of this run, hence the separate loader. */
export function findExporter(fact: string, roleFolders: readonly string[]): string | undefined {
  const loader = new Loader();
  for (const folder of roleFolders.filter(existsSync)) {
    for (const name of readdirSync(folder)) {
      const meta = findYaml(join(folder, name, "meta/main"));
      if (meta !== undefined && loader.yaml(meta)?.get("exports")?.entries.has(fact)) return name;
    }
  }
  return undefined;
}
