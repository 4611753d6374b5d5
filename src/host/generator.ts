import { posix } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { QUADLET_FOLDERS } from "../formats/quadlet/names.js";
import { lines, sh } from "../formats/shell.js";
import type { Shell } from "./shell.js";

export interface Generated {
  /** The path of the Quadlet that each service was made from. */
  readonly sources: ReadonlyMap<string, string>;
  readonly complaints: readonly string[];
}

const ABSENT = 100;

/** Runs the host's own generator on a private copy of `files`. Undefined if the host has none. */
export async function dryRunGenerator(
  shell: Shell,
  files: ReadonlyMap<string, string>,
): Promise<Generated | undefined> {
  const folders = new Set([...files.keys()].map((path) => `.${posix.dirname(path)}`));
  const script = lines(
    sh`for generator in /usr/lib/systemd/system-generators/podman-system-generator /usr/libexec/podman/quadlet \
        /usr/local/libexec/podman/quadlet ''; do [ ! -x "$generator" ] || break; done
      [ -n "$generator" ] || exit ${ABSENT}
      stage=$(mktemp -d); trap 'rm -rf "$stage"' EXIT
      cd -P "$stage"; pwd; mkdir -p . ${[...folders]}`,
    ...[...files].map(([path, text]) => sh`printf %s ${text} > ${`.${path}`}`),
    sh`dirs=; for folder in ${QUADLET_FOLDERS}; do dirs=\${dirs:+$dirs:}$PWD$folder; done
      QUADLET_UNIT_DIRS=$dirs "$generator" -dryrun || [ $? -le 2 ]`,
  );
  const [reply] = await shell.request([{ script }]);
  if (reply?.status === ABSENT) return undefined;
  if (reply?.status !== 0) throw new Problem("host", "cannot run the Quadlet generator", { output: reply?.stderr });

  const output = reply.stdout.toString();
  const unstage = (text: string): string => text.replaceAll(output.slice(0, output.indexOf("\n")), "");
  const units = unstage(output).matchAll(/^---(.+)---\n(?:(?!---).*\n)*?SourcePath=(.*)$/gm);
  return {
    sources: new Map([...units].map(([, service = "", source = ""]) => [service, source])),
    complaints: unstage(reply.stderr)
      .split("\n")
      .map((line) => line.replace(/^quadlet-generator\[\d+\]: /, ""))
      .filter((line) => line !== "" && !/^(Loading source|No files parsed|Warning:)/.test(line)),
  };
}
