import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import type { ValueMap } from "../../common/value.js";
import { emit, type Script, sh } from "../../formats/shell.js";
import { defineProbe, predict, succeededOrAbsent } from "../../host/probe.js";
import { userNamed } from "../../host/probes/accounts.js";
import type { Effects, HostContext, Module } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import { follow } from "../support/attributes.js";
import { asBytes, editFile, readFile } from "../support/edit-file.js";
import { ensureAbsent } from "../support/paths.js";
import { hasProgram, requireProgram } from "../support/programs.js";

const TIMES = ["minute", "hour", "day", "month", "weekday"] as const;

interface Args extends Partial<Record<(typeof TIMES)[number], string>> {
  readonly name: string;
  readonly job?: string;
  readonly user?: string;
  readonly cron_file?: string;
  readonly state?: "present" | "absent";
  readonly special_time?: string;
  readonly disabled?: boolean;
  readonly env?: boolean;
  readonly insertafter?: string;
  readonly insertbefore?: string;
}

/** Ansible's mark for a job, so that those which it has installed are found. */
const MARK = "#Ansible: ";

/** Only root may name a user, even itself. */
function crontab(user: string, ...words: string[]): Script {
  return sh`if [ "$(id -un)" = ${user} ]; then crontab ${words}; else crontab -u ${user} ${words}; fi`;
}

/** A user's crontab, with one character for each byte. Null if there is none. */
const crontabOf = defineProbe<string | null>({
  name: "a crontab",
  batch: 1,
  script: ([user = ""]) => crontab(user, "-l"),
  parse(reply) {
    succeededOrAbsent(reply, "a crontab", /no crontab for/);
    return [reply.status === 0 ? reply.stdout.toString("latin1") : null];
  },
});

export const cron: Module<Args> = {
  names: ["cron"],
  collection: "ansible.builtin",
  needs: () => [hasProgram("crontab")],
  check(args) {
    const { state, job, cron_file, user, env, name } = args;
    atMostOne(args, "insertafter", "insertbefore");
    const fault =
      (state !== "absent" && job === undefined && "cron needs a job") ||
      (state !== "absent" && cron_file !== undefined && user === undefined && "cron_file needs a user") ||
      (cron_file === "/etc/crontab" && "/etc/crontab is the system's own; give the name of a file in /etc/cron.d") ||
      (args.special_time !== undefined &&
        TIMES.some((key) => (args[key] ?? "*") !== "*") &&
        "give special_time or the times, not both") ||
      (!env &&
        (args.insertafter ?? args.insertbefore) !== undefined &&
        "insertafter and insertbefore need env: true") ||
      (env && /[\s=]/.test(name) && `"${name}" cannot name a variable`);
    if (fault) throw new Problem("arguments", fault);
  },
  *plan(args, host): Effects {
    const installed = requireProgram("crontab", host);
    const text = yield* args.cron_file === undefined
      ? inCrontab(args, installed, host)
      : inFile(args.cron_file, args, host);
    const names = (pattern: RegExp): string[] =>
      [...Buffer.from(text, "latin1").toString().matchAll(pattern)].map(([, name = ""]) => name);
    const result: ValueMap = { jobs: names(new RegExp(`^${MARK}(.*)`, "gm")), envs: names(/^([^\s=]+)=/gm) };
    return { result };
  },
};

function* inFile(name: string, args: Args, host: HostContext): Effects<string> {
  const { path, entry } = follow(posix.resolve("/etc/cron.d", name), host);
  const bytes = entry ? readFile(path, entry, host) : Buffer.alloc(0);
  const before = Buffer.isBuffer(bytes) ? bytes.toString("latin1") : "";
  const after = edit(before, args);
  if (after !== before && after.trim() === "") yield* ensureAbsent(path, host);
  else yield* editFile({ path, state: args.state, create: true }, () => after, host);
  return after;
}

function* inCrontab(args: Args, installed: boolean, host: HostContext): Effects<string> {
  const { user = host.user } = args;
  const query = crontabOf(user);
  const exists = host.see(userNamed(user)) !== null;
  if (!exists) host.missing(`the user "${user}" does not exist`, "create it first, with the user module");
  const unreadable = !installed || !exists || (host.predicted(userNamed(user)) && !host.predicted(query));
  if (unreadable) host.later();
  const before = unreadable ? null : host.see(query);
  const after = edit(before ?? "", args);
  if (after === (before ?? "")) return after;

  const [old, wanted] = [before === null ? null : Buffer.from(before, "latin1"), Buffer.from(after, "latin1")];
  const holds = (content: Buffer | null): Script =>
    sh`[ "$( { ${crontab(user, "-l")}; } 2> /dev/null)" = "$(${emit(content ?? "")})" ]`;
  const install = (content: Buffer): Script => sh`${emit(content)} | { ${crontab(user, "-")}; }`;
  yield {
    action: before === null ? "create" : "update",
    kind: "crontab of",
    id: user,
    diff: { attributes: [], content: { before: old, after: wanted, private: true, staysPrivate: true, edited: true } },
    run: sh`${holds(old)} || { echo "it was changed on the host during the run" >&2; exit 1; }; ${install(wanted)}`,
    undo: {
      restore: sh`if ${holds(wanted)}; then ${old ? install(old) : sh`{ ${crontab(user, "-r")}; } 2> /dev/null || true`}
        elif ! ${holds(old)}; then printf '%s\n' ${`stays update crontab of ${user} (it has been changed since)`}; fi`,
    },
    predicts: [predict(query, after)],
    privileged: true,
  };
  return after;
}

/** `text` has one character for each byte. cron ignores a last line that has no line break, so that gets one. */
function edit(text: string, args: Args): string {
  const all = text === "" ? [] : text.replace(/\n$/, "").split("\n");
  const after = (args.env ? withVariable(all, args) : withJob(all, args)).map((line) => `${line}\n`).join("");
  return after === text ? text : after.replace(/\n+$/, "\n");
}

function withVariable(all: readonly string[], { name, job = "", state, insertafter, insertbefore }: Args): string[] {
  const sets = (variable: string) => (line: string) => line.startsWith(`${asBytes(variable)}=`);
  const wanted = state === "absent" ? [] : [asBytes(`${name}="${job.trimEnd()}"`)];
  if (state === "absent" || all.some(sets(name))) return all.flatMap((line) => (sets(name)(line) ? wanted : [line]));
  const anchor = insertafter ?? insertbefore;
  const at = anchor === undefined ? 0 : all.findIndex(sets(anchor));
  if (at < 0) throw new Problem("missing", `the crontab does not set ${anchor}`);
  return all.toSpliced(at + Number(insertafter !== undefined), 0, ...wanted);
}

/** A job that is there word for word, with no mark, is taken over. */
function withJob(all: readonly string[], args: Args): string[] {
  const { name, job = "", special_time, cron_file, user, disabled } = args;
  const mark = asBytes(MARK + name);
  const time = special_time ? `@${special_time}` : TIMES.map((key) => args[key] ?? "*").join(" ");
  const line = asBytes(
    `${disabled ? "#" : ""}${time} ${cron_file === undefined ? "" : `${user} `}${job.replace(/^[\r\n]+|[\r\n]+$/g, "")}`,
  );
  const wanted = args.state === "absent" ? [] : [mark, line];
  if (all.includes(mark))
    return all.flatMap((each, index) => (each === mark ? wanted : all[index - 1] === mark ? [] : [each]));
  const bare = all.findIndex((each, index) => each === line && !all[index - 1]?.startsWith(MARK));
  return bare < 0 || wanted.length === 0 ? [...all, ...wanted] : all.toSpliced(bare, 0, mark);
}
