import { posix } from "node:path";
import { type Diagnostic, Problem, Problems } from "../common/diagnostic.js";
import { UNKNOWN_TEXT, Unknown } from "../common/value.js";
import { parseUnit } from "../formats/quadlet/definitions.js";
import { FIRST_VERSION, isOlder, tooNew, tooOld } from "../formats/quadlet/keys.js";
import { homeAround, unitSourceAt } from "../formats/quadlet/names.js";
import { describeServices } from "../formats/quadlet/unit-set.js";
import { dryRunGenerator, type Generated } from "../host/generator.js";
import { pathAt } from "../host/probes/paths.js";
import { ignoredCodes, lintFiles, locate } from "../plan/lint.js";
import type { Plan } from "../plan/plan.js";
import { futureUnitFiles, hostUnitFiles } from "../plan/services/catalogue.js";
import { isBlocked, type Step, writesQuadlet } from "../plan/step.js";
import type { View } from "../plan/view.js";
import type { HostRun } from "./host-run.js";

/** Stands in for a value that is known after apply, which is nearly always an id. */
const PLACEHOLDER = "65534";

/** Has the host's own generator accept the whole future set of Quadlets, before any of them is written. */
export class QuadletCheck {
  /** The set that was last accepted for each manager. */
  private readonly accepted = new Map<string, string>();

  constructor(private readonly host: HostRun) {}

  /** `plan` has all that remains of the play. */
  async run(plan: Plan): Promise<void> {
    const writing = plan.steps.filter(writesQuadlet);
    const homes = new Set(
      writing.flatMap(({ changes }) => changes.flatMap(({ id }) => (unitSourceAt(id)?.quadlet ? homeAround(id) : []))),
    );
    if (homes.size === 0) return;
    const all = await this.host.inspect((planner) => hostUnitFiles(planner, [...homes]));
    for (const home of homes) {
      const ofManager = (texts: ReadonlyMap<string, string>): [string, string][] =>
        [...texts].filter(([path]) => unitSourceAt(path)?.quadlet && homeAround(path) === home);
      const future = ofManager(futureUnitFiles(all, plan)).map(([path, text]): [string, string] => [
        path,
        plan.declared.get(path)?.content instanceof Unknown ? text.replaceAll(UNKNOWN_TEXT, PLACEHOLDER) : text,
      ]);
      const identity = JSON.stringify(future.toSorted());
      if (identity === this.accepted.get(home)) continue;
      if (await this.check(home, new Map(future), new Map(ofManager(all)), plan)) this.accepted.set(home, identity);
    }
  }

  /** False if it is too early to tell. */
  private async check(
    home: string,
    future: ReadonlyMap<string, string>,
    onHost: ReadonlyMap<string, string>,
    plan: Plan,
  ): Promise<boolean> {
    const [{ host }, { steps }] = [this, plan];
    const first = steps.find(writesQuadlet) as Step;
    host.log.doing("checking the Quadlets");
    const { version, generated } = await dryRunGenerator(await host.shell(), home, future);
    if (!generated) {
      // An earlier task may install Podman. The check is then made when it has.
      if (first.uncertain) return false;
      throw new Problem("no-generator", whyNoGenerator(version), {
        span: first.span,
        hint: `install Podman ${FIRST_VERSION} or newer, in an earlier task`,
      });
    }
    const newer = tooNew(version ?? "");
    if (newer && !ignoredCodes(host.run, host.info).includes("newer-podman"))
      host.log.warn("newer-podman", newer, { hint: "the host's own generator still checks every Quadlet" });
    // The rest of lint's findings need no version, and were made before connecting.
    const files = steps
      .flatMap((step) => step.files.map((file) => ({ ...file, task: step.span })))
      .filter(({ path }) => future.has(path));
    const findings = lintFiles(files, host.run, host.info, { version });
    const confined = findings.some(({ code }) => code === "apparmor-signals") && (await host.read(hasAppArmor));
    const linted = findings.filter(
      ({ code }) =>
        code === "key-too-new" || code === "untranslated-dependency" || (code === "apparmor-signals" && confined),
    );
    const found = linted.some(({ severity }) => severity === "error")
      ? linted
      : [...linted, ...judge(future, onHost, generated, plan), ...judgeDropIns(future, plan)];
    host.log.remarks({ warnings: found.filter(({ severity }) => severity === "warning") });
    if (found.some(({ severity }) => severity === "error"))
      throw new Problems(found.filter(({ severity }) => severity === "error"));
    return true;
  }
}

function hasAppArmor(view: View): boolean {
  return view.see(pathAt("/sys/kernel/security/apparmor")) !== null;
}

export function whyNoGenerator(version: string | undefined): string {
  if (version === undefined) return "Podman is not installed on this host";
  return isOlder(version, FIRST_VERSION)
    ? tooOld(version)
    : `this host's Podman ${version} was installed without its Quadlet generator`;
}

/** Turns the generator's complaints into errors for the run's own Quadlets, and warnings for the others. */
function judge(
  future: ReadonlyMap<string, string>,
  onHost: ReadonlyMap<string, string>,
  generated: Generated,
  { declared, steps }: Plan,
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
    // Of two files with one service's name, the one that is not ours is in the way, whichever of them the generator takes.
    const twin = services.find((each) => each.path !== path && service && each.service?.name === service.name)?.path;
    if (said.length === 0 && twin !== undefined && !declared.has(path) && declared.has(twin)) {
      const task = steps.find((step) => step.files.some((file) => file.path === twin))?.span;
      const message = `${path} makes ${service?.name} too, and the generator takes only one of it and ${twin}`;
      return [
        {
          severity: "error",
          code: "quadlet",
          message,
          span: task,
          hint: `remove ${path} in an earlier task, or rename one of the two`,
        },
      ];
    }
    const why =
      said.map((line) => line.replace(/^converting "[^"]+": | in \/\S+$/g, "")).join("; ") ||
      (maker
        ? `${service?.name} comes from ${maker} instead`
        : [
            `it makes no ${service?.name}`,
            ...generated.complaints.filter((line) => line.startsWith("error loading")),
          ].join("; "));
    const ours = [...sources, maker ?? ""].flatMap((each) => declared.get(each) ?? []);
    if (ours.length === 0 && !removed.some((name) => why.includes(name))) {
      const message = `${path}, which this run does not manage, is broken: ${why}`;
      return [{ severity: "warning", code: "foreign-quadlet", message }];
    }
    const key = /unsupported key '([^']+)'/.exec(why)?.[1];
    // Our placeholder may be at fault, or a task that cannot be planned yet may bring what is missing.
    const tooEarly = ours.some(({ content }) => content instanceof Unknown) || steps.some(isBlocked);
    if (
      key === undefined &&
      tooEarly &&
      !steps.some((step) => step.status === "ready" && !step.uncertain && step.files.some((file) => file.path === path))
    )
      return [];
    const task = steps.find((step) => step.files.some((file) => sources.includes(file.path)))?.span;
    const span = (key !== undefined && ours.map((file) => locate({ ...file, task }, key)).find(Boolean)) || task;
    const message = `the Quadlet generator refuses ${posix.basename(path)}: ${why}`;
    return [{ severity: "error", code: "quadlet", message, span, hint: "it was not written to the host" }];
  });
}

/** Warns of the run's drop-ins that the generator ignores, and of others that give one of the run's Quadlets another image. */
function judgeDropIns(future: ReadonlyMap<string, string>, { declared, steps }: Plan): Diagnostic[] {
  const linked = steps.flatMap(({ changes }) => changes.filter(({ kind }) => kind === "link").map(({ id }) => id));
  const quadlets = [...future.keys(), ...linked].filter((path) => unitSourceAt(path)?.dropIn === false);
  return [...future].flatMap(([path, text]): Diagnostic[] => {
    const { name = "", dropIn } = unitSourceAt(path) ?? {};
    const main = quadlets.find((each) => posix.basename(each) === name);
    const span = steps.find((step) => step.files.some((file) => file.path === path || file.path === main))?.span;
    if (dropIn && declared.has(path) && main === undefined && /@[^.]/.test(name)) {
      const message = `the Quadlet generator ignores ${path}, because there is no file ${name}`;
      return [
        {
          severity: "warning",
          code: "ignored-drop-in",
          message,
          span,
          hint: `make ${name} a link to ${name.replace(/@.*\./, "@.")}`,
        },
      ];
    }
    if (
      !dropIn ||
      declared.has(path) ||
      !declared.has(main ?? "") ||
      !parseUnit(text, true).given("Container", "Image")
    )
      return [];
    return [
      {
        severity: "warning",
        code: "shadowed",
        message: `${path} sets Image=, and overrides the image of ${main}`,
        span,
      },
    ];
  });
}
