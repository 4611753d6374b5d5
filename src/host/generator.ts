import { posix } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { foldersOf, unitKey } from "../formats/quadlet/names.js";
import { lines, sh } from "../formats/shell.js";
import type { Reply, Shell } from "./shell.js";

export interface Generated {
  /** The path of the Quadlet that each service was made from, by the service's key. */
  readonly sources: ReadonlyMap<string, string>;
  readonly complaints: readonly string[];
}

/**
 * Runs the host's own generator on a private copy of one manager's `files`. It gives Podman's
 * version, if Podman is installed, and what was generated, if that Podman has a generator.
 */
export async function dryRunGenerator(
  shell: Shell,
  home: string,
  files: ReadonlyMap<string, string>,
): Promise<{ version?: string; generated?: Generated }> {
  const folders = new Set([...files.keys()].map((path) => `.${posix.dirname(path)}`));
  const script = lines(
    sh`for generator in /usr/lib/systemd/system-generators/podman-system-generator /usr/libexec/podman/quadlet \
        /usr/local/libexec/podman/quadlet ''; do [ ! -x "$generator" ] || break; done
      "$generator" -version 2> /dev/null || podman --version 2> /dev/null || echo
      [ -n "$generator" ] || exit 0
      stage=$(mktemp -d); trap 'rm -rf "$stage"' EXIT
      cd -P "$stage"; pwd; mkdir -p . ${[...folders]}`,
    ...[...files].map(([path, text]) => sh`printf %s ${text} > ${`.${path}`}`),
    sh`dirs=; for folder in ${foldersOf(home).quadlets}; do dirs=\${dirs:+$dirs:}$PWD$folder; done
      QUADLET_UNIT_DIRS=$dirs "$generator" -dryrun ${home !== "" && "-user"} || [ $? -le 2 ]`,
  );
  const [reply] = (await shell.request([{ script }])) as [Reply];
  if (reply.status !== 0) throw new Problem("host", "cannot run the Quadlet generator", { output: reply.stderr });

  const output = reply.stdout.toString();
  const [banner = "", stage] = output.split("\n", 2);
  const version = /\d+\.\d+(\.\d+)?/.exec(banner)?.[0];
  if (!stage) return { version };
  const unstage = (text: string): string => text.replaceAll(stage, "");
  const sources = new Map<string, string>();
  let service = "";
  for (const line of unstage(output).split("\n")) {
    service = /^---(.+)---$/.exec(line)?.[1] ?? service;
    if (line.startsWith("SourcePath=")) sources.set(unitKey(home, service), line.slice("SourcePath=".length));
  }
  const complaints = unstage(reply.stderr)
    .split("\n")
    .map((line) => line.replace(/^quadlet-generator\[\d+\]: /, ""))
    .filter((line) => line !== "" && !/^(Loading source|No files parsed|Warning:)/.test(line));
  return { version, generated: { sources, complaints } };
}
