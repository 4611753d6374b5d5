import type { Diagnostics } from "../common/diagnostic.js";
import { nearest } from "../common/nearest.js";
import { member, toText, type Value, type ValueMap } from "../common/value.js";
import { installCommand } from "../project/ansible/requirements.js";
import type { Action, Handover, Project } from "../project/model.js";
import { describeModules, isInstalled, searchPathsOf } from "./installation.js";

export type HandedAction = Action & { readonly handover: Handover };

/** Checks that the user's Ansible can run each action that it would be handed. Gives the names of their modules. */
export function checkHandovers(
  actions: readonly HandedAction[],
  project: Project,
  ours: readonly string[],
  diagnostics: Diagnostics,
): string[] {
  const names = [...new Set(actions.map(({ handover }) => handover.module))].sort();
  const [first] = actions;
  if (!first) return [];
  const near = (name: string): string | undefined => nearest(name.replace(/^ansible\.builtin\./, ""), ours);
  if (!isInstalled()) {
    const typo = names.find(near);
    diagnostics.error(
      "needs-ansible",
      `these modules are run by Ansible, which is not installed: ${names.join(", ")}`,
      {
        span: first.handover.reasons[0]?.span ?? first.args.keySpan,
        hint: [
          first.handover.reasons[0]?.message,
          typo && `if ${typo} is not meant for "${near(typo)}"`,
          "put ansible-playbook on the PATH",
        ]
          .filter(Boolean)
          .join("; "),
      },
    );
    return names;
  }

  const { content, root } = project;
  const spellings = ({ module, collections }: Handover): string[] => [
    ...(module.includes(".") ? [] : collections.map((each) => `${each}.${module}`)),
    module,
    // Since 2.17 yum is only another name for dnf, with no manual of its own.
    ...(/^(ansible\.\w+\.)?yum$/.test(module) ? ["dnf"] : []),
  ];
  const installed = actions.filter(({ handover }) => content.fileOf("module", handover.module) === undefined);
  const asked = [...new Set(installed.flatMap(({ handover }) => spellings(handover)))];
  const manuals =
    asked.length > 0 ? diagnostics.attempt(() => describeModules(asked, searchPathsOf(content))) : undefined;
  const missing = new Set<string>();
  for (const action of manuals ? installed : []) {
    const { module, reasons } = action.handover;
    const options = spellings(action.handover)
      .map((name) => manuals?.get(name))
      .find(Boolean);
    if (options && reasons.length > 0 && refuses(options, action)) diagnostics.add(...reasons);
    if (options) continue;
    const collection = /^(?!ansible\.(?:builtin|legacy))(\w+\.\w+)\./.exec(module)?.[1];
    if (missing.has(collection ?? module)) continue;
    missing.add(collection ?? module);
    const install =
      installCommand(module, [root, ...content.bases]) ??
      (collection && `ansible-galaxy collection install ${collection}`);
    const hint = install
      ? `install it with: ${install}`
      : near(module)
        ? `did you mean "${near(module)}"?`
        : "is its collection installed?";
    const because = reasons[0]
      ? `${reasons[0].message}, and the installed Ansible has no such module`
      : `neither tsdeploy nor the installed Ansible has the module "${module}"`;
    diagnostics.error(near(module) && !install ? "unsupported" : "needs-ansible", because, {
      span: action.args.keySpan,
      hint,
    });
  }
  return names;
}

/** Whether Ansible's manual for a module rules out the arguments too, so that they are simply wrong. */
function refuses(options: ValueMap, { args, spreads = [], handover }: HandedAction): boolean {
  const list = (value: Value | undefined): string[] => [value ?? []].flat().map(toText);
  const all = Object.entries(options).map(([name, option]) => ({
    names: [name, ...list(member(option, "aliases"))],
    option,
  }));
  const wrong = [...args.entries].some(([key, { value }]) => {
    const option = all.find(({ names }) => names.includes(key))?.option;
    const choices = option === undefined ? [] : member(option, "choices");
    const allowed = Array.isArray(choices) ? list(choices) : Object.keys(choices ?? {});
    return option === undefined || (typeof value === "string" && allowed.length > 0 && !allowed.includes(value));
  });
  const lacking = all.some(
    ({ names, option }) => member(option, "required") === true && !names.some((name) => args.entries.has(name)),
  );
  // Some manuals call an option required that their module does without.
  const missed = spreads.length === 0 && handover.reasons.some(({ keyword }) => keyword === "required");
  return all.length > 0 && (wrong || (lacking && missed));
}
