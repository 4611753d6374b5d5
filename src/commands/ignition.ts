import { Document, isPair, isScalar, visit } from "yaml";
import type { Config, StorageNode } from "../butane/config.js";
import { mergeConfigs } from "../butane/merge.js";
import { readButane } from "../butane/read.js";
import { inTheClear } from "../butane/readable.js";
import { atTemplate, fromTemplate } from "../butane/rendered.js";
import { formatIgnition, toIgnition } from "../butane/translate.js";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import type { Maybe } from "../common/value.js";
import { toText, UNKNOWN_TEXT, Unknown } from "../common/value.js";
import type { ValidateOptions } from "../fleet/validation.js";
import { Validation } from "../fleet/validation.js";
import { Image, unknownAtBoot } from "../plan/first-boot/image.js";
import { walkBeforeBoot } from "../plan/first-boot/plan.js";
import type { Postponed } from "../plan/first-boot/units.js";
import { dropIncomplete, settleUnits } from "../plan/first-boot/units.js";
import { filesFolderOf } from "../plan/module-context.js";
import type { Project } from "../project/model.js";
import type { Report } from "../report/report.js";
import { makeReport, untouched } from "../report/report.js";
import { offlineVariables } from "../variables/offline.js";
import type { HostInfo, RunContext } from "../variables/run-context.js";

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

/** The oldest that has all that the roles need, so that any CoreOS of the last years takes it. */
const NO_TEMPLATE = "variant: fcos\nversion: 1.4.0\n";

/** One host's Butane template, with all that its roles can have done before it first boots. It connects to nothing. */
export function firstBootConfig(project: Project, options: IgnitionOptions): FirstBootConfig {
  const validated = new Validation(project, { ...options, limit: options.host });
  const { run, diagnostics, hosts } = validated;
  const [host] = hosts;
  if (hosts.length > 1) diagnostics.error("usage", `--host names one host, and ${options.host} is ${hosts.length}`);
  const made =
    run && host && !diagnostics.failed ? diagnostics.attempt(() => build(run, host, options, diagnostics)) : undefined;
  if (!run || !made || diagnostics.failed) return { report: validated.report(), holdsSecret: false };

  const holdsSecret = made.sealed || run.secrets.foundIn(made.clear) || /^\s*(passwordHash|keyFile):/m.test(made.clear);
  if (holdsSecret)
    diagnostics.warn("holds-secrets", "this config holds secrets, and anything that can fetch it can read them");
  const { mask } = run.secrets;
  const left = made.left.map(({ what, why }) => ({ task: mask(what), reason: mask(why) }));
  return {
    report: makeReport(validated.reported, [{ ...untouched(options.host), left }]),
    text: made.text,
    holdsSecret,
  };
}

function build(
  run: RunContext,
  host: HostInfo,
  { butane }: IgnitionOptions,
  diagnostics: Diagnostics,
): { text: string; clear: string; left: Postponed[]; sealed: boolean } {
  const scope = offlineVariables(run, host).within(host.plays[0]);
  const name = scope.given("butane_template");
  const template = name === undefined ? undefined : run.files.template(scope.findFile(toText(name), "templates"));
  const origin = template?.span.source ?? { path: "(no butane_template)", text: NO_TEMPLATE };

  // The template may pin the ids that the roles use, and may use those that they pin.
  const read = (text: Maybe<string>): Config | undefined =>
    new Diagnostics().attempt(() => readButane({ path: "", text: toText(text).replaceAll(UNKNOWN_TEXT, "0") }).config);
  const image = new Image(read(template?.render(scope) ?? NO_TEMPLATE) ?? {}, run.secrets);
  const { left, leftPaths, sealed, walk } = walkBeforeBoot(run, host, image, diagnostics);
  const text = template?.render(walk.scope()) ?? NO_TEMPLATE;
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
    // A role's file takes the place of the template's, as it would at the first apply.
    for (const file of draft.config.storage?.files ?? [])
      if (image.nodes.get(file.path)?.node.contents) Object.assign(file, { contents: undefined, append: undefined });
    draft.config = mergeConfigs(draft.config, declared, draft);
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

function formatButane(config: Config): string {
  const isEmpty = (value: unknown): boolean =>
    typeof value === "object" && Object.values(value ?? {}).every((each) => each === undefined || isEmpty(each));
  const document = new Document(config, (_, value) => (isEmpty(value) ? undefined : value), {
    version: "1.1",
    aliasDuplicateObjects: false,
  });
  visit(document, {
    Scalar(_, node, path) {
      const pair = path.at(-1);
      if (
        typeof node.value === "number" &&
        isPair(pair) &&
        isScalar(pair.key) &&
        String(pair.key.value).endsWith("mode")
      )
        node.format = "OCT";
    },
  });
  return document.toString({ lineWidth: 0, directives: false, blockQuote: "literal" });
}
