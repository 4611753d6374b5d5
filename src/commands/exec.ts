import { Writable } from "node:stream";
import type { HostRun } from "../apply/host-run.js";
import { Problem } from "../common/diagnostic.js";
import { suggest } from "../common/nearest.js";
import { Fleet, type RunOptions } from "../fleet/fleet.js";
import { Validation } from "../fleet/validation.js";
import { bareName, homeOf, showUnit } from "../formats/quadlet/names.js";
import { lines, type Script, sh } from "../formats/shell.js";
import { attach, type Streams } from "../host/attach.js";
import { asUserFunction } from "../host/manager.js";
import { containersIn } from "../host/probes/containers.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { type FoundUnit, findUnit, serviceNamed } from "./find-unit.js";

/** How much of each host's output is collected. */
const MOST_BYTES = 64 * 1024 * 1024;

export interface Console extends Streams {
  /** It is there if the command is to have a terminal. */
  readonly terminal?: { readonly name: string; readonly columns: number; readonly rows: number };
}

export interface ExecOptions extends RunOptions {
  /** Which container, for a unit that has several. */
  readonly container?: string;
  /** If one host has the unit, the command gets what this gives. Otherwise it gets no input, and its output is in the report. */
  readonly console?: () => Console;
}

/** Runs a command in a unit's container, on each host that has the unit. */
export function exec(project: Project, name: string, words: readonly string[], options: ExecOptions): Promise<Report> {
  serviceNamed(name);
  return Fleet.command(
    new Validation(project, options, { connectOnly: true, everyHost: true }),
    options,
    async (fleet) => {
      const found = await findUnit(fleet, name);
      await fleet.each([...found.keys()], async (host) => {
        const { unit } = found.get(host.info.name) as FoundUnit;
        const id = await containerOf(unit, options.container, host);
        const [stdout, stderr] = [collector(), collector()];
        const streams: Console = (found.size === 1 && options.console?.()) || {
          stdout: stdout.stream,
          stderr: stderr.stream,
        };
        const status = await attach(await host.shell(), command(homeOf(unit), id, words, streams), streams);
        const { mask } = host.run.secrets;
        host.log.note({ exec: { status, stdout: mask(stdout.text()), stderr: mask(stderr.text()) } });
        if (stdout.overflowed() || stderr.overflowed())
          host.log.warn("output-cut", "the output is cut after 64 MiB", {
            hint: "with --limit and one host, all of it is passed on",
          });
        if (status !== 0) throw new Problem("exit-status", `the command exited with status ${status}`);
        fleet.end(host);
      });
    },
  );
}

function collector(): { stream: Writable; text(): string; overflowed(): boolean } {
  const chunks: Buffer[] = [];
  let size = 0;
  const stream = new Writable({
    write(chunk: Buffer, _, done) {
      size += chunk.length;
      if (size <= MOST_BYTES) chunks.push(chunk);
      done();
    },
  });
  return { stream, text: () => Buffer.concat(chunks).toString(), overflowed: () => size > MOST_BYTES };
}

/** The ID of a unit's running container. A pod's unit stands for the containers of its pod. */
async function containerOf(unit: string, wanted: string | undefined, host: HostRun): Promise<string> {
  const all = await host.read((view) => view.see(containersIn(homeOf(unit))));
  const pods = all.flatMap(({ role, unit: owner, pod }) => (role === "infra" && owner === unit && pod) || []);
  const running = all.filter(
    (each) => each.running && each.role === "app" && (each.unit === unit || pods.includes(each.pod ?? "")),
  );
  const names = running.map(({ name }) => name).sort();
  const exact = running.filter(({ name }) => name === wanted);
  const [only, ...more] =
    exact.length > 0 ? exact : running.filter(({ name }) => wanted === undefined || name.endsWith(`-${wanted}`));
  if (only && more.length === 0) return only.id;
  if (running.length === 0)
    throw new Problem("no-container", `${showUnit(unit)} has no running container`, {
      hint: `"tsdeploy logs INVENTORY ${bareName(unit)}" may say why`,
    });
  throw new Problem("no-container", `${showUnit(unit)} has the containers ${names.join(", ")}`, {
    hint: suggest(wanted ?? "", names) ?? "choose one with --container",
  });
}

function command(home: string, id: string, words: readonly string[], { stdin, terminal }: Console): Script {
  const podman = sh`podman exec ${stdin && "--interactive"} ${terminal && ["--tty", `--env=TERM=${terminal.name}`]} -- ${id} ${words}`;
  // Podman takes the size of the container's terminal from its own, which `script` makes.
  const sized = terminal && sh`stty cols ${terminal.columns} rows ${terminal.rows}; exec ${podman}`.text;
  const script = lines(
    sized !== undefined && sh`! command -v script > /dev/null || SHELL=/bin/sh exec script -qec ${sized} /dev/null`,
    sh`exec ${podman}`,
  );
  return home === "" ? script : lines(asUserFunction, sh`as_user ${home} /bin/sh -c ${script.text}`);
}
