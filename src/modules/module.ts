import type { SearchPaths } from "../ansible/installation.js";
import type { ButaneUser } from "../butane/config.js";
import type { Bulk } from "../common/bulk.js";
import type { Span } from "../common/source.js";
import type { Maybe, Value, ValueMap } from "../common/value.js";
import { Unknown } from "../common/value.js";
import type { Script } from "../formats/shell.js";
import type { Prediction, Query } from "../host/probe.js";
import type { Reply, ShellAccess } from "../host/shell.js";
import type { Tree } from "../project/role-files.js";
import type { Condition } from "../template/condition.js";
import type { JinjaSettings } from "../template/jinja/settings.js";
import type { Scope } from "../template/scope.js";
import type { Prompter } from "../transport/transport.js";
import type { ChangeKind } from "./kinds.js";

/**
 * A pure function from what is wanted and what was seen to a list of changes. It runs nothing and
 * keeps nothing, because the planner calls it many times for one task, in `plan` and `apply` alike.
 *
 * `Args` has passed `schemas/modules/NAME.json`. A task with an unknown argument is left until that
 * is known, unless the argument is in `acceptsUnknown`.
 */
export interface Module<Args = ValueMap> {
  /** The first is NAME; the rest are aliases. */
  readonly names: readonly [string, ...string[]];
  /** The Ansible collection under which its names are also known. */
  readonly collection?: string;
  /** Only Ansible mode has it. */
  readonly ansibleOnly?: boolean;
  readonly acceptsUnknown?: readonly string[] | "all";
  /** Its changes are only programs to run, which `check_mode` rules in or out. */
  readonly onlyRuns?: boolean;
  /** It runs a program of the user's choice, which may need a login session. */
  readonly runsProgram?: boolean;
  /** The argument that names a file of the project. */
  readonly sourceArgument?: string;
  /** Arguments that the plan shows even under `no_log`, beside paths, choices and `IDENTIFYING_ARGUMENTS`. */
  readonly shownArguments?: readonly string[];
  /** Its `files` are `declared`, and so are removed together with their task. */
  readonly declaresFiles?: boolean;
  /** The variables that it `defines` are entries of `ansible_facts` too. */
  readonly definesHostFacts?: boolean;
  /** The variables that it sets, which are unknown until it has run. */
  defines?(args: Partial<Args>): string[];
  /** The facts of the host that its real result reports. */
  factsIn?(result: ValueMap): ValueMap;
  /** What can be said of its outcome while its arguments are unknown. */
  unknownOutcome?(task: Pick<HandoverContext, "module" | "ownModule">): Outcome;
  /** Throws for arguments that make no sense together. It needs no host, so `validate` runs it. */
  check?(args: Args): void;
  /** Throws what is wrong with its source file. `validate` runs it where other arguments are unknown. */
  checkSource?(args: Partial<Args>, task: TaskContext): void;
  /** For a module without `files`: the paths that it may write all the same, which must not be removed. */
  mayWrite?(args: ValueMap): readonly string[] | "anything";
  /** For a module without `files`: the paths to which it gives an owner. */
  owns?(args: Args): readonly (Ownership & { readonly path: string })[];
  /**
   * The paths beside its `files` that it reads or changes, if it runs no program of the user's and does nothing else. An
   * earlier task's start may then wait behind it.
   */
  touches?(args: Args): readonly string[] | undefined;
  /** Whether it may write files on the controller. */
  writesOnController?(task: Pick<HandoverContext, "module">): boolean;
  /** The files that it manages. These come from the project alone, so `validate` and `render` have them. */
  files?(args: Args, task: TaskContext): ManagedFile[];
  /** The queries that can be named from the arguments known so far. They join every other task's in one round trip. */
  needs?(args: Partial<Args>, user: string): Query[];
  plan(args: Args, host: HostContext): Effects | Outcome;
  /** Has the task done before the host first boots, as far as it can be. Without this, its `files` are, and nothing more. */
  firstBoot?(args: Args, image: FirstBoot, task: TaskContext & Pick<HostContext, "files">): ValueMap | undefined;
}

/** A host that is yet to boot. What a task adds to it is kept only if the task does not throw. */
export interface FirstBoot {
  addGroup(group: { name: string; gid?: number; system?: boolean }): void;
  addUser(user: ButaneUser): void;
  addFile(file: ManagedFile): void;
  appendTo(path: string, text: string, ownership?: Ownership): void;
  addFolder(path: string, ownership: Ownership): void;
  addLink(path: string, target: string, more?: Ownership & { hard?: boolean }): void;
  setUnit(unit: string, wanted: { enabled?: boolean; masked?: boolean; started?: boolean }): void;
  primaryGroup(user: string): string;
  idOf(kind: "user" | "group", name: string): Maybe<number>;
  /** Ends the task, which is left for the first apply. */
  leave(why: string): never;
}

/** Each change's predictions hold from the moment that it is yielded. */
export type Effects<Result = Outcome> = Generator<Change | ServiceRequest, Result, void>;

export interface TaskContext {
  /** Who the task runs as. */
  readonly user: string;
  /** The shell is root's, so a change can be `privileged`. */
  readonly privileged: boolean;
  /** A user's home folder. With no connection, it is taken to be /home/USER. */
  home(user: string): string;
  readonly scope: Scope;
  /** The parsed conditions of an argument that its schema marks as `expressions`. */
  expressions(argument: string): readonly Condition[];
  /** The path on the controller that a `src` names. */
  find(src: string, kind: "templates" | "files"): string;
  /** The `files/` of the task's role, or of its playbook. */
  filesFolder(): string;
  /** The files below a path, if it is a folder. */
  list(path: string): string[] | undefined;
  /** All that is below a path, hidden or not, if it is a folder. */
  tree(path: string): Tree | undefined;
  /** Sets the task's `environment`. It goes before a program that the user has in mind. */
  readonly environment: Script;
  /** The task is written in Jinja, so it is to behave as in Ansible where that differs. */
  readonly asAnsible: boolean;
  /** The task has `async` and `poll: 0`, and may go on in the background for this many seconds. */
  readonly background?: number;
  /** It is there for a module that `writesOnController`. */
  readonly controller?: ControllerContext;
  /** It is there for a task that Ansible runs. */
  readonly handover?: HandoverContext;
  /** `locals` are more variables for the template. */
  render(
    path: string,
    locals?: ValueMap,
    settings?: Partial<JinjaSettings>,
  ): { content: Maybe<string>; origin: Span; secret?: boolean };
  read(path: string): { content: Buffer | Bulk; mode: number; secret: boolean };
}

/** What a module needs in order to write a file on the controller. */
export interface ControllerContext {
  /** The name of the task's host. */
  readonly host: string;
  /** The host is a sandbox's, so its files must not take the place of real ones. */
  readonly sandbox: boolean;
  /** The whole path on the controller that the task may write to. */
  path(written: string): string;
}

/** What it takes to hand a task to the user's Ansible. */
export interface HandoverContext {
  /** Its name as written, and where to look if that is a short one. */
  readonly module: string;
  readonly collections: readonly string[];
  readonly groupDefaults: ValueMap;
  /** It is in the project's own `library`. */
  readonly ownModule: boolean;
  readonly paths: SearchPaths;
  readonly host: string;
  readonly interpreter?: string;
  /** The task's time limit. */
  readonly seconds?: number;
  /** Nothing will run, so check mode is to tell what would. */
  readonly checking: boolean;
  /** Changes are planned before this task, and check mode cannot see them. */
  readonly pending: boolean;
  /** The task has `no_log`. */
  readonly hidden: boolean;
  /** The task's `delegate_to` names its own host. */
  readonly selfDelegated: boolean;
  /** The variables with which Ansible's own ssh reaches the host. */
  directConnection(): ValueMap;
}

export interface HostContext extends TaskContext {
  /** Has queries answered together, before `see` comes to each. */
  ask(...queries: Query[]): void;
  /** What `files` gave. */
  readonly files: readonly ManagedFile[];
  /** The answer, as earlier changes will have left it. With none yet, the task is planned again after a round trip. */
  see<T>(query: Query<T>): T;
  /** Like `see`, but with no answer yet it gives undefined. The task goes on, to name what else that round trip must fetch. */
  peek<T>(query: Query<T>): T | undefined;
  /** Whether the answer is an earlier change's prediction; with `anyKey`, whether any answer of that probe is. */
  predicted(query: Query, anyKey?: boolean): boolean;
  /** The answers that earlier changes predict for any key of this query's probe, by key. */
  foreseen<T>(query: Query<T>): Map<string, T>;
  /** What the task saw may be out of date once the predicted changes have run, so it is planned again then. */
  later(): void;
  /** Whether a container's `:U` sets the path's owner at each start. Taking the path back would lock that container out. */
  ownedByContainer(path: string): boolean;
  /** An opaque change comes before this task and has not run yet. */
  readonly uncertain: boolean;
  /** Some change comes before this task and has not run yet. A program that a probe runs does not see it. */
  readonly changesAhead: boolean;
  /** Whether the task is sure to be planned again before its changes are run or shown. */
  isDraft(): boolean;
  /** Something that the task needs is not there. That is an error, unless an opaque change may yet make it. */
  missing(message: string, hint?: string): Unknown;
}

export interface Outcome {
  /** What `register` gets, beside `changed`. With `failed`, the task fails with `msg`. */
  readonly result?: ValueMap;
  /** Which keys the real result will have cannot be told before its changes have run. */
  readonly open?: boolean;
  readonly facts?: ValueMap;
  /** Facts of the host, which `ansible_facts` has too. Unknown if even their names are. */
  readonly hostFacts?: Maybe<ValueMap>;
  /** For the user to read. */
  readonly message?: Value;
  readonly warning?: string;
  /** Replaces what `files` gave, where the host decided a path. */
  readonly files?: readonly ManagedFile[];
  /**
   * Gives the real result once the changes have run, from their replies and a fresh look at the
   * host. No later task runs before it has.
   */
  afterwards?(host: HostContext, replies: readonly Reply[]): ValueMap;
}

export interface Change {
  readonly action:
    | "create"
    | "update"
    | "delete"
    | "run"
    | "pull"
    | "start"
    | "stop"
    | "restart"
    | "reload"
    | "enable"
    | "disable"
    | "mask"
    | "unmask";
  readonly kind: ChangeKind;
  readonly id: string;
  readonly reason?: string;
  readonly diff?: Diff;
  readonly run: Script;
  /** All that `run` does, if that is only to make the folder or write the file at `id`. Many of those are run as one. */
  readonly plain?: PlainWrite;
  /** It takes the place of `run`, for a change that the controller carries out. */
  perform?(host: ShellAccess, prompter: Prompter | undefined): Promise<Reply>;
  /** Without one, the change is for good. */
  readonly undo?: Undo;
  readonly predicts?: readonly Prediction[];
  /** It changes a part of a file, and the rest is not the project's. */
  readonly edits?: boolean;
  /** It is a change to a folder, and any file in that may differ afterwards. */
  readonly contents?: boolean;
  /** What it has to warn of, given its reply after a success. */
  warns?(reply: Reply): { readonly code: string; readonly message: string } | undefined;
  /** It may do more than it predicts, so what was seen before it is stale after it. */
  readonly opaque?: boolean;
  /** It runs as the shell's user, whoever the task runs as. */
  readonly privileged?: boolean;
  /** It lets the host get on by itself, so what is missing before it may be there after it. */
  readonly waits?: boolean;
  /** How long it may take, if that is over an hour. */
  readonly seconds?: number;
  /** A file of the controller's, which is streamed to its standard input. */
  readonly input?: string;
  /** It prints the boot id and reboots the host, which has `seconds` to let us in again, after a `delay`. */
  readonly reboots?: { readonly seconds: number; readonly delay: number };
  /** Housekeeping, which is run but is not reported as a change. */
  readonly quiet?: boolean;
}

export interface PlainWrite {
  /** As chown and chmod take them. */
  readonly owner: string;
  readonly mode: string;
  /** A folder has none. */
  readonly content?: Buffer;
}

/**
 * The scripts run as the shell's user, with `$kept` naming a private path of this change's own.
 * When the run is over, whichever way, the target of a link `$kept.litter` is removed, and a script `$kept.end` is run.
 */
export interface Undo {
  /** Runs before the change. */
  readonly keep?: Script;
  /**
   * Must be right whether the change ran wholly, partly or not at all, and when run twice. It may call the functions of
   * `host/rescue.ts`. If it leaves the change in place on purpose, it prints "stays" and what that applies to.
   */
  readonly restore: Script;
  /** For a change whose `run` cannot be reversed: what runs in its place, as the task's user. `name` is the last part of `$kept`. */
  instead?(name: string): Script;
  /** Runs after the change has succeeded. Its failure is ignored. */
  readonly afterwards?: Script;
}

export interface Diff {
  /** Those that differ, as name, before and after. */
  readonly attributes: readonly (readonly [string, Maybe<string> | undefined, Maybe<string> | undefined])[];
  readonly content?: {
    /** Null is no file; undefined is one that is too large, or that we may not read. */
    readonly before: Content | null | undefined;
    readonly after: Content | null;
    /** Not everyone could read the old file, so it may hold a secret that we do not know. */
    readonly private: boolean;
    /** Not everyone can read the new file. */
    readonly staysPrivate?: boolean;
    /** The lines that stay are the host's own, and not the project's. */
    readonly edited?: boolean;
    /** None of it may be shown. */
    readonly secret?: boolean;
  };
}

export type Content = Maybe<string> | Buffer | Bulk;

/** Whether it came from a template, and so may hold a secret. */
export function isText(content: Content | null | undefined): content is Maybe<string> {
  return typeof content === "string" || content instanceof Unknown;
}

/** The parts of an SELinux context. They are ignored where SELinux is off. */
export interface SecurityContext {
  readonly seuser?: string;
  readonly serole?: string;
  readonly setype?: string;
  readonly selevel?: string;
}

export interface Ownership extends SecurityContext {
  readonly owner?: Maybe<string>;
  readonly group?: Maybe<string>;
  readonly mode?: string;
}

/** What a change to a file does to the services that read it. */
export type OnChange = "restart" | "reload" | "none";

/** A file, or a Podman secret under its `secretPath`. */
export interface ManagedFile extends Ownership {
  readonly onChange?: OnChange;
  readonly path: string;
  /** Null means that it must not exist. */
  readonly content: Content | null;
  /** All of it came from a vault. */
  readonly secret?: boolean;
  /** The template that it came from, for pointing at a line. */
  readonly origin?: Span;
  /** It is removed once no task declares it. Any other file is only listed as an orphan. */
  readonly declared?: boolean;
  /** For a secret: its labels. Without them, it keeps those that it has. */
  readonly labels?: Readonly<Record<string, string>>;
  /** For a unit: more paths whose change restarts it. */
  readonly restartOn?: readonly string[];
}

/** The planner turns these into changes, since only it knows what is due for a reload or a restart. */
export type ServiceRequest =
  | { readonly want: "daemon-reload"; readonly home: string }
  | {
      readonly want: "started" | "stopped" | "restarted" | "reloaded" | "enabled" | "disabled" | "masked" | "unmasked";
      /** Its key. */
      readonly unit: string;
      /** A start that waits for the next flush, when all that the service reads is in place. */
      readonly deferred?: boolean;
      /** Enabling or masking it replaces a link that is in the way. */
      readonly force?: boolean;
    };
