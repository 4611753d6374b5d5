import type { Config, StorageNode } from "../butane/config.js";
import { formatButane } from "../butane/format.js";
import { overlay } from "../butane/merge.js";
import { readButane } from "../butane/read.js";
import { inTheClear } from "../butane/readable.js";
import { atTemplate, fromTemplate } from "../butane/rendered.js";
import { formatIgnition, toIgnition } from "../butane/translate.js";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import { type Maybe, toText, UNKNOWN_TEXT, Unknown } from "../common/value.js";
import { type ValidateOptions, Validation } from "../fleet/validation.js";
import { Image, unknownAtBoot } from "../plan/first-boot/image.js";
import { planFirstBoot } from "../plan/first-boot/plan.js";
import { dropIncomplete, type Postponed, settleUnits } from "../plan/first-boot/units.js";
import type { PlanInput } from "../plan/input.js";
import type { Project } from "../project/model.js";
import { makeReport, type Report, untouched } from "../report/report.js";
import { filesFolderOf } from "../variables/lookups.js";
import { offlineVariables } from "../variables/offline.js";

export interface IgnitionOptions extends ValidateOptions {
  readonly host: string;
  /** Give the Butane that would be translated. */
  readonly butane?: boolean;
}

export interface FirstBootConfig {
  readonly report: Report;
  /** Undefined if there are errors. */
  readonly text?: string;
  readonly holdsSecret: boolean;
}

/** The oldest Butane version that has all that the roles need, so that any CoreOS of the last years takes it. */
const NO_TEMPLATE = "variant: fcos\nversion: 1.4.0\n";

/** One host's Butane template, with all that its roles can have done before it first boots. It connects to nothing. */
export function firstBootConfig(project: Project, options: IgnitionOptions): FirstBootConfig {
  const validation = new Validation(project, { ...options, limit: options.host });
  const { run, diagnostics, hosts } = validation;
  const [host] = hosts;
  if (hosts.length > 1) diagnostics.error("usage", `--host names one host, and ${options.host} is ${hosts.length}`);
  const made =
    run && host && !diagnostics.failed
      ? diagnostics.attempt(() => build(validation.offlineInput(host), options, diagnostics))
      : undefined;
  if (!run || !made || diagnostics.failed) return { report: validation.report(), holdsSecret: false };

  const holdsSecret = made.sealed || run.secrets.foundIn(made.clear) || /^\s*(passwordHash|keyFile):/m.test(made.clear);
  if (holdsSecret)
    diagnostics.warn("holds-secrets", "this config holds secrets, and anything that can fetch it can read them");
  const { mask } = run.secrets;
  const left = made.left.map(({ what, why }) => ({ task: mask(what), reason: mask(why) }));
  return {
    report: makeReport(validation.reported, [{ ...untouched(options.host), left }]),
    text: made.text,
    holdsSecret,
  };
}

function build(
  input: PlanInput,
  { butane }: IgnitionOptions,
  diagnostics: Diagnostics,
): { text: string; clear: string; left: Postponed[]; sealed: boolean } {
  const { run, host } = input;
  const scope = offlineVariables(run, host);
  const name = scope.given("butane_template");
  const template =
    name === undefined ? undefined : run.controller.files.template(scope.findFile(toText(name), "templates"));
  const origin = template?.span.source ?? { path: "(no butane_template)", text: NO_TEMPLATE };

  // The template may pin the ids that the roles use, and may use those that they pin.
  const read = (text: Maybe<string>): Config | undefined =>
    new Diagnostics().attempt(() => readButane({ path: "", text: toText(text).replaceAll(UNKNOWN_TEXT, "0") }).config);
  const image = new Image(read(template?.render(scope) ?? NO_TEMPLATE) ?? {}, run.secrets);
  const { left, leftPaths, sealed, scope: final } = planFirstBoot({ ...input, image }, diagnostics);
  const text = template?.render(final) ?? NO_TEMPLATE;
  if (text instanceof Unknown) {
    const why = unknownAtBoot(text, origin.path);
    throw new Problem(why.code, why.message, {
      span: scope.origin("butane_template")?.span,
      hint: why.details.hint ?? "set such a value in the inventory, or in a vault",
    });
  }
  left.push(...dropIncomplete(image, leftPaths));
  const { units, postponed } = settleUnits(image);

  return fromTemplate(text, origin, (rendered) => {
    const draft = readButane(rendered);
    const nodes = (kind: string): StorageNode[] =>
      [...image.nodes.values()]
        .filter((each) => each.kind === kind)
        .map(({ node }) => {
          if (!((node.mode ?? 0) & 0o7000) || draft.level >= 7) return node;
          left.push({ what: `the mode of ${node.path}`, why: "setuid, setgid and sticky bits need fcos 1.7.0" });
          return { ...node, mode: (node.mode ?? 0) & 0o777 };
        });
    const declared: Config = {
      passwd: { groups: [...image.groups.values()], users: [...image.users.values()] },
      storage: { directories: nodes("directories"), files: nodes("files"), links: nodes("links") },
      systemd: { units },
    };
    overlay(draft, declared);
    const combined = butane ? formatButane(draft.config) : undefined;
    const config = formatIgnition(toIgnition(draft, { filesDir: filesFolderOf(scope) }), true);
    diagnostics.add(...atTemplate(draft.diagnostics.all, rendered, origin));
    return {
      text: combined ?? config,
      clear: inTheClear(config),
      left: [...left, ...postponed],
      sealed: sealed || origin.secret === true,
    };
  });
}
