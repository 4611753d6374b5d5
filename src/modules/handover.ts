import { type AnsibleTask, inertYaml, runAnsible } from "../ansible/run.js";
import { withoutCollection } from "../common/collection-name.js";
import { Problem } from "../common/diagnostic.js";
import {
  isMap,
  member,
  toBoolean,
  toText,
  truthy,
  UNKNOWN,
  Unknown,
  type Value,
  type ValueMap,
} from "../common/value.js";
import { dumpJson, loadJson } from "../formats/python/json.js";
import { sh } from "../formats/shell.js";
import { defineProbe } from "../host/probe.js";
import type { Reply } from "../host/shell.js";
import { SETTING_NAMES } from "../template/jinja/settings.js";
import type { ControllerContext, HandoverContext, HostContext, Module, Outcome } from "./module.js";
import { tidy } from "./support/attributes.js";
import { jinjaSettings } from "./support/put-file.js";

/** What a task gives under Ansible's `--check`. All of a round's tasks share one start of Ansible. */
const checkRun = defineProbe<ValueMap>({
  name: "Ansible's check mode",
  batch: 200,
  ask: (keys, host) =>
    runAnsible(
      keys.map((key) => JSON.parse(key) as AnsibleTask),
      true,
      host,
    ),
});

/** The modules that read their `src` on the controller, unless they are told that it is on the host. */
const SENDS_FILE = ["copy", "unarchive", "synchronize", "patch", "uri"];
/** The fact that each of the commonest modules for facts sets. */
const FACTS: Readonly<Record<string, string>> = {
  package_facts: "packages",
  service_facts: "services",
  listen_ports_facts: "tcp_listen udp_listen",
};

/** What check mode may say of a task that has to run. The first that holds counts. */
const VERDICTS = [
  { key: "failed", reason: "its check mode fails for now" },
  { key: "skipped", reason: "it has no check mode" },
  { key: "changed", reason: "its check mode finds a change" },
];

/** Any module that tsdeploy lacks, as the user's own Ansible runs it. It is opaque, and cannot be undone. */
export const handover: Module = {
  names: ["handover"],
  runsProgram: true,
  sourceArgument: "src",
  shownArguments: ["path", "dest", "state"],
  // A module that writes Quadlets chooses their paths itself.
  mayWrite: ({ dest, path, state }) =>
    state === "quadlet" ? "anything" : [dest, path].filter((each) => typeof each === "string").map(tidy),
  writesOnController: ({ module }) => ["fetch", "synchronize"].includes(withoutCollection(module)),
  *plan(args, host) {
    const context = host.handover as HandoverContext;
    const short = withoutCollection(context.module);
    const writesHere = short === "fetch" || (short === "synchronize" && args.mode === "pull" && !context.selfDelegated);
    if (writesHere && host.controller?.sandbox)
      return {
        result: { skipped: true },
        warning: `${short} is left out, since it would put a sandbox host's files in place of real ones`,
      };
    const task = describe(short, args, host, context);
    const checked = task && context.checking ? host.see(checkRun(JSON.stringify(task))) : undefined;
    const verdict = VERDICTS.find(({ key }) => truthy(checked?.[key] ?? null));
    if (checked && !verdict) return { result: checked, hostFacts: factsIn(checked) };
    if (!task) host.later();

    const subject = [args.name, args.path, args.dest].find((each) => typeof each === "string");
    yield {
      action: "run",
      kind: "module",
      id: subject === undefined || context.hidden ? context.module : `${context.module} ${toText(subject)}`,
      reason: verdict ? `by Ansible; ${verdict.reason}` : "by Ansible",
      run: sh``,
      async perform(access) {
        const [result = {}] = await runAnsible([task as AnsibleTask], false, access);
        return { status: 0, stdout: Buffer.from(dumpJson(result)), stderr: "" };
      },
      opaque: true,
    };
    const mayFail = verdict?.key === "failed" && !host.uncertain && !context.pending;
    return {
      ...unknownOutcome(short, context),
      warning: mayFail
        ? `${context.module} fails in Ansible's check mode: ${context.hidden ? "(hidden by no_log)" : toText(checked?.msg ?? "")}`
        : undefined,
      afterwards: (_, [reply]) => loadJson((reply as Reply).stdout.toString()) as ValueMap,
    };
  },
  factsIn,
  unknownOutcome: (task) => unknownOutcome(withoutCollection(task.module), task),
};

function factsIn(result: ValueMap): ValueMap {
  return isMap(result.ansible_facts) ? result.ansible_facts : {};
}

function unknownOutcome(short: string, { ownModule }: Pick<HandoverContext, "ownModule">): Outcome {
  const names = Object.hasOwn(FACTS, short) ? FACTS[short]?.split(" ") : undefined;
  const hostFacts = names
    ? Object.fromEntries(names.map((name) => [name, UNKNOWN]))
    : ownModule || /facts$|^setup$/.test(short)
      ? UNKNOWN
      : {};
  return { result: { changed: UNKNOWN }, open: true, hostFacts };
}

/** Undefined while the text of a template is not known. */
function describe(
  short: string,
  written: ValueMap,
  host: HostContext,
  context: HandoverContext,
): AnsibleTask | undefined {
  const args = { ...written };
  // Delegated to its own host, synchronize copies from one folder there to another.
  const onHost = short === "synchronize" && context.selfDelegated;
  const direct = short === "synchronize" && !onHost ? context.directConnection() : {};
  let source: Value | undefined;
  if (short === "template") {
    // Ansible has none of the variables, so it is given the text to copy.
    source = host.render(
      host.find(toText(args.src ?? null), "templates"),
      { template_destpath: args.dest ?? null },
      jinjaSettings(args),
    ).content;
    if (source instanceof Unknown) return undefined;
    for (const key of ["src", "output_encoding", ...SETTING_NAMES]) delete args[key];
    if (!/^utf-?8$/i.test(toText(written.output_encoding ?? "utf-8")))
      throw new Problem("unsupported", "output_encoding can only be utf-8");
  } else if (short === "script") {
    const key = args.cmd === undefined ? "_raw_params" : "cmd";
    args[key] = toText(args[key] ?? null).replace(/^\s*(?:"([^"]*)"|'([^']*)'|(\S+))/, (_, a, b, c) =>
      JSON.stringify(host.find(a ?? b ?? c, "files")),
    );
  } else if (short === "fetch" || (short === "synchronize" && args.mode === "pull" && !onHost)) {
    args.dest = (host.controller as ControllerContext).path(toText(args.dest ?? null));
  } else if (typeof args.src === "string" && !onHost && isOnController(short, args)) {
    args.src = host.find(args.src, "files") + (args.src.endsWith("/") ? "/" : "");
  }
  const { collections, groupDefaults, interpreter } = context;
  // Left to itself, it would take neither the run's keys nor its known hosts, and would trust any host key.
  if (direct.ansible_host !== undefined) Object.assign(args, { use_ssh_args: true, verify_host: true });
  const vars = { ...(interpreter && { ansible_python_interpreter: interpreter }), ...direct };
  return {
    module: short === "template" ? "ansible.builtin.copy" : context.module,
    args: inertYaml(args),
    keywords: inertYaml({
      collections: [...collections],
      module_defaults: groupDefaults,
      vars,
      ...(onHost && { delegate_to: context.host }),
    }),
    source: source === undefined ? undefined : toText(source),
    host: context.host,
    address: direct.ansible_host === undefined ? undefined : toText(direct.ansible_host),
    user: host.user,
    environment: host.environment.text,
    seconds: context.seconds,
    paths: context.paths,
  };
}

function isOnController(short: string, args: ValueMap): boolean {
  const remote =
    toBoolean(member(args, "remote_src")) ?? (short === "assemble" || toBoolean(member(args, "copy")) === false);
  return (SENDS_FILE.includes(short) || short === "assemble") && !remote;
}
