import { posix } from "node:path";
import { type Diagnostic, Problem, Problems } from "../common/diagnostic.js";
import type { Span } from "../common/source.js";
import { unitSourceAt } from "../formats/quadlet/names.js";
import { describeServices } from "../formats/quadlet/unit-set.js";
import { dryRunGenerator, type Generated } from "../host/generator.js";
import type { ManagedFile } from "../modules/module.js";
import { UNKNOWN_TEXT, Unknown } from "../template/value.js";
import type { HostRun } from "./host-run.js";
import type { Progress } from "./progress.js";
import { futureUnitFiles, HOST_UNIT_FILES } from "./services/catalogue.js";
import type { Step } from "./step.js";

/** Stands in for a value that is known after apply, which is nearly always an id. */
const PLACEHOLDER = "65534";

export function writesQuadlet({ changes }: Step): boolean {
  return changes.some(({ kind, id, diff }) => kind === "file" && diff?.content && unitSourceAt(id)?.quadlet);
}

/** Has the host's own generator accept the whole future set of Quadlets, before any of them is written. */
export class QuadletCheck {
  private accepted = "";

  constructor(private readonly host: HostRun) {}

  /** `steps` are all that remain of the play, and `end` is where they lead. */
  async run(steps: readonly Step[], end: Progress): Promise<void> {
    const first = steps.find(writesQuadlet);
    if (!first) return;
    const { host } = this;
    const { value: onHost } = await host.observe(({ view }) => view.see(HOST_UNIT_FILES));
    const future = new Map(
      [...futureUnitFiles(onHost, end.ledger)]
        .filter(([path]) => unitSourceAt(path)?.quadlet)
        .map(([path, text]) => [
          path,
          end.ledger.files.get(path)?.content instanceof Unknown ? text.replaceAll(UNKNOWN_TEXT, PLACEHOLDER) : text,
        ]),
    );
    const identity = JSON.stringify([...future].sort());
    if (identity === this.accepted) return;

    host.log.doing("checking the Quadlets");
    const generated = await dryRunGenerator(await host.shell(), future);
    if (!generated) {
      // An earlier task may install Podman. The check is then made when it has.
      if (first.uncertain) return;
      throw new Problem("no-generator", "this host has no Quadlet generator", {
        span: first.span,
        hint: "install Podman 4.4 or newer, in an earlier task",
      });
    }
    const found = judge(future, onHost, generated, end, steps);
    host.log.remarks({ warnings: found.filter(({ severity }) => severity === "warning") });
    if (found.some(({ severity }) => severity === "error"))
      throw new Problems(found.filter(({ severity }) => severity === "error"));
    this.accepted = identity;
  }
}

function judge(
  future: ReadonlyMap<string, string>,
  onHost: ReadonlyMap<string, string>,
  generated: Generated,
  { ledger }: Progress,
  steps: readonly Step[],
): Diagnostic[] {
  const removed = [...onHost.keys()]
    .filter((path) => !future.has(path) && unitSourceAt(path)?.quadlet)
    .map((path) => posix.basename(path));
  const dropIns = [...future].filter(([path]) => unitSourceAt(path)?.dropIn);
  // Each is described alone, so that two files that claim one service's name are both seen.
  const services = [...future]
    .filter(([path]) => !unitSourceAt(path)?.dropIn)
    .map(([path, text]) => ({ path, service: [...describeServices(new Map([[path, text], ...dropIns])).values()][0] }));

  return services.flatMap(({ path, service }): Diagnostic[] => {
    const sources = service?.sources ?? [path];
    const said = generated.complaints.filter(
      (line) => line.includes(`"${posix.basename(path)}"`) || sources.some((each) => line.includes(`"${each}"`)),
    );
    const maker = service && generated.sources.get(service.name);
    if (said.length === 0 && (!service || maker === path)) return [];
    const why =
      said.map((line) => line.replace(/^converting "[^"]+": | in \/\S+$/g, "")).join("; ") ||
      (maker ? `${service?.name} comes from ${maker} instead` : `it makes no ${service?.name}`);
    const ours = [...sources, maker ?? ""].flatMap((each) => ledger.files.get(each) ?? []);
    if (ours.length === 0 && !removed.some((name) => why.includes(name))) {
      return [
        {
          severity: "warning",
          code: "foreign-quadlet",
          message: `${path}, which this run does not manage, is broken: ${why}`,
        },
      ];
    }
    const key = /unsupported key '([^']+)'/.exec(why)?.[1];
    // Our placeholder may be at fault, or a task that cannot be planned yet may bring what is missing.
    const tooEarly = ours.some(({ content }) => content instanceof Unknown) || steps.some((step) => step.blocked);
    if (
      key === undefined &&
      tooEarly &&
      !steps.some((step) => step.decided && !step.uncertain && step.files.some((file) => file.path === path))
    )
      return [];
    const task = steps.find((step) => step.files.some((file) => sources.includes(file.path)))?.span;
    return [
      {
        severity: "error",
        code: "quadlet",
        message: `the Quadlet generator refuses ${posix.basename(path)}: ${why}`,
        span: locate(key, ours, task) ?? task,
        hint: "it was not written to the host",
      },
    ];
  });
}

/** Where a key stands in the template, or in the task that gives it as data. */
function locate(key: string | undefined, files: readonly ManagedFile[], task: Span | undefined): Span | undefined {
  if (key === undefined) return undefined;
  for (const { source, start } of [...files.flatMap(({ origin }) => origin ?? []), ...(task ? [task] : [])]) {
    const at = source.text.slice(start).search(new RegExp(`(?<![\\w-])${key.replace(/\W/g, "\\$&")}\\s*[=:]`));
    if (at >= 0) return { source, start: start + at, end: start + at + key.length };
  }
  return undefined;
}
