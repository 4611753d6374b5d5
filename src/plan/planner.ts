import { posix } from "node:path";
import type { Delegate } from "../apply/shared-host.js";
import { Problem } from "../common/diagnostic.js";
import {
  hasUnknown,
  LazyMap,
  type Maybe,
  member,
  someLeaf,
  toText,
  UNKNOWN,
  type Unknown,
  type Value,
  type ValueMap,
} from "../common/value.js";
import type { Connection } from "../fleet/connection.js";
import type { Observations } from "../host/observations.js";
import { checkPasswordName, generatePassword, passwordNamed } from "../host/passwords.js";
import { predict } from "../host/probe.js";
import { groupNamed, userNamed } from "../host/probes/accounts.js";
import { factQuery } from "../host/probes/facts.js";
import type { Play } from "../project/model.js";
import type { HostLookups } from "../template/scope.js";
import { effectiveUser } from "../variables/keywords.js";
import { offlineVariables, UNKNOWN_SECRET } from "../variables/offline.js";
import type { HostInfo, RunContext } from "../variables/run-context.js";
import type { BatchHosts, LoadedVariables } from "../variables/variables.js";
import { type VariableSources, Variables } from "../variables/variables.js";
import type { Image } from "./first-boot/image.js";
import type { StackState } from "./resources/stack-state.js";
import type { Progress } from "./state.js";
import { Step } from "./step.js";
import { View } from "./view.js";

/** The host that a walk is about. */
export interface Subject {
  readonly run: RunContext;
  readonly host: HostInfo;
  /** Who signs in. */
  readonly login: string;
  readonly shellUser?: string;
  /** How it has been reached. */
  readonly route?: Connection;
  /** Undefined when there is no connection. */
  readonly observations?: Observations;
  /** What other hosts have said of their variables, by `peerKey`. */
  readonly peerAnswers?: ReadonlyMap<string, Value | undefined | Problem>;
  /** What the host remembers of this stack. */
  readonly memory?: StackState;
  readonly batchHosts?: BatchHosts;
  /** The host has not booted yet, and the tasks go into its first-boot config. */
  readonly image?: Image;
  /** This is a plan, so no change will run. */
  readonly planning?: boolean;
  delegate?(host: HostInfo, sudo: boolean, play: Play | undefined): Delegate;
}

export function peerKey(host: string, name: string): string {
  return `${host}\0${name}`;
}

/**
 * One pass over a host's remaining work, with what has been seen so far. It does no I/O: what it
 * lacks becomes an unknown value and a query in `view.needs`, and the caller asks and walks again.
 */
export class Walk implements VariableSources {
  readonly run: RunContext;
  readonly host: HostInfo;
  readonly evaluating: VariableSources["evaluating"] = [];
  view: View;
  /** The step being planned, to which evaluation adds what it waits for. */
  step: Step;
  /** Nothing may be changed, so a password that does not exist is missing. */
  readOnly: boolean;
  /** A registered result has been read since this was last cleared. */
  readResult = false;
  /** The changes now being planned remove what no task declares. */
  removing = false;

  constructor(
    readonly subject: Subject,
    readonly play: Play | undefined,
    readonly progress: Progress,
    /** The whole walk only looks, as for `verify` and `facts`. */
    readonly surveying = false,
  ) {
    this.readOnly = surveying;
    this.run = subject.run;
    this.host = subject.host;
    this.view = new View(subject.observations, progress.predictions);
    this.step = new Step(progress.uncertain);
  }

  get facts(): ReadonlyMap<string, Value> {
    return this.progress.facts;
  }

  get blind(): boolean {
    return this.view.offline;
  }

  get loaded(): LoadedVariables {
    return this.progress.loaded;
  }

  get batchHosts(): BatchHosts | undefined {
    return this.subject.batchHosts;
  }

  scope(where: Variables["where"] = {}, locals: ValueMap = {}): Variables {
    return new Variables(this, this.play, where, locals);
  }

  missing(message: string, hint?: string): Unknown {
    if (!this.progress.uncertain) throw new Problem("missing", message, { hint });
    this.step.decided = false;
    return UNKNOWN;
  }

  readonly lookups: HostLookups = {
    gid: (name) => {
      if (this.subject.image) return this.subject.image.idOf("group", name);
      const group = this.view.peek(groupNamed(name));
      return group === null ? this.missing(`the group "${name}" does not exist`) : (group?.gid ?? UNKNOWN);
    },
    uid: (name) => {
      if (this.subject.image) return this.subject.image.idOf("user", name);
      const user = this.view.peek(userNamed(name));
      return user === null ? this.missing(`the user "${name}" does not exist`) : (user?.uid ?? UNKNOWN);
    },
    password: (name) => this.password(name),
  };

  home(user: string): string {
    if (this.subject.image) return this.subject.image.home(user);
    if (this.view.offline) return user === "root" ? "/root" : `/home/${user}`;
    const home = this.view.see(userNamed(user))?.home;
    if (typeof home === "string") return posix.resolve("/", home);
    throw new Problem("missing", `the user "${user}" does not exist`, {
      hint: "create it first, with the user module",
    });
  }

  onFact(name: string): void {
    this.readResult ||= this.progress.results.has(name);
  }

  onResult(): void {
    this.readResult = true;
  }

  get unsure(): boolean {
    return this.step.conditional;
  }

  systemFact(name: string): Value | undefined {
    const query = factQuery(
      name,
      () => this.play && toText(effectiveUser(this.play.base, this.subject.login, this.scope())),
      this.run.sandboxGateway,
    );
    if (this.view.offline && query.user === undefined) this.run.factQueries.set(query.id, query);
    return member(this.view.peek(query) ?? UNKNOWN, name);
  }

  /** Most variables of another host need only the project. For the rest, that host is asked. */
  peerVariable(host: string, name: string): Value | undefined {
    const guess = offlineVariables(this.run, this.run.host(host), this.evaluating).get(name);
    const answers = this.subject.peerAnswers;
    if (guess === undefined || !answers) return guess;
    if (!hasUnknown(guess) && !(name === "ansible_facts" && someLeaf(guess, (leaf) => leaf instanceof LazyMap)))
      return guess;
    this.readResult = true;
    if (!answers.has(peerKey(host, name))) {
      this.step.peerNeeds.push({ host, name });
      return hasUnknown(guess) ? guess : UNKNOWN;
    }
    const answer = answers.get(peerKey(host, name));
    if (answer instanceof Problem) throw answer;
    return answer;
  }

  private password(name: string): Maybe<string> {
    checkPasswordName(name);
    const password = this.view.peek(passwordNamed(name));
    if (typeof password === "string") this.run.secrets.add(password);
    if (password !== null) return password ?? UNKNOWN_SECRET;
    if (this.readOnly) throw new Problem("missing", `the password "${name}" has not been generated`);
    this.step.prepare.push({ action: "create", kind: "password", id: name, run: generatePassword(name) });
    this.view.predictions.add(predict(passwordNamed(name), UNKNOWN_SECRET));
    return UNKNOWN_SECRET;
  }
}
