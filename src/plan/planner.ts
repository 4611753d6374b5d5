import { posix } from "node:path";
import { Problem } from "../common/diagnostic.js";
import type { Protected } from "../common/protected.js";
import {
  hasUnknown,
  LazyMap,
  type Maybe,
  member,
  someLeaf,
  toText,
  UNKNOWN,
  Unknown,
  type Value,
  type ValueMap,
} from "../common/value.js";
import { checkPasswordName, generatePassword, passwordNamed } from "../host/passwords.js";
import { predict } from "../host/probe.js";
import { groupNamed, type User, userNamed } from "../host/probes/accounts.js";
import { factQuery } from "../host/probes/facts.js";
import type { Task } from "../project/model.js";
import type { Scope } from "../template/scope.js";
import type { Dependency, Traced } from "../variables/dependency.js";
import { effectiveUser, flag } from "../variables/keywords.js";
import { offlineVariable, UNKNOWN_SECRET } from "../variables/offline.js";
import type { Placement, VariableSources } from "../variables/scope.js";
import { Variables } from "../variables/variables.js";
import { type PlanInput, peerKey } from "./input.js";
import type { PlanState } from "./state.js";
import { StepBuilder } from "./step-builder.js";
import { View } from "./view.js";

interface Mode {
  /** Nothing may be changed, so a password that does not exist is missing. */
  readonly readOnly?: boolean;
  /** No earlier change can bring about what is missing. */
  readonly strict?: boolean;
  /** The changes remove what no task declares. */
  readonly removing?: boolean;
  /** A start need not end its batch, since the next step only starts another container. */
  readonly anotherStartFollows?: boolean;
}

/** What one step is planned with. Whatever the view cannot answer becomes an unknown value and a need. */
export class Planner {
  private readonly evaluating: VariableSources["evaluating"] = [];

  constructor(
    readonly input: PlanInput,
    readonly state: Protected<PlanState>,
    readonly view: View = new View(input.observed, state.predictions),
    readonly step: Protected<StepBuilder> = new StepBuilder(state.uncertain),
    readonly mode: Mode = { readOnly: input.readOnly },
  ) {}

  get run(): PlanInput["run"] {
    return this.input.run;
  }

  get play(): PlanInput["play"] {
    return this.input.play;
  }

  with(mode: Mode, view: View = this.view): Planner {
    return new Planner(this.input, this.state, view, this.step, { ...this.mode, ...mode });
  }

  /** A planner whose step, state and predictions are thrown away afterwards. Its needs still count. */
  aside(): Planner {
    return new Planner(this.input, this.state.resume(), this.view.scratch());
  }

  scope(where: Placement = {}, locals: ValueMap = {}, localsDependOn?: Dependency): Variables {
    const { run, host, play, batchHosts } = this.input;
    const sources: VariableSources = {
      run,
      host,
      batchHosts,
      localsDependOn,
      tasks: this.state.variables,
      offline: this.view.offline,
      evaluating: this.evaluating,
      lookups: {
        gid: (name) => this.accountId("group", name),
        uid: (name) => this.accountId("user", name),
        password: (name) => this.password(name),
      },
      conditional: () => this.step.info.conditional,
      systemFact: (name) => this.systemFact(name),
      peerVariable: (peer, name) => this.peerVariable(peer, name),
    };
    return new Variables(sources, play, where, locals);
  }

  /** A keyword that is true or false. While it is unknown the step waits, and it counts as not given. */
  flag(task: Task, key: string, scope: Scope): boolean | undefined {
    const found = flag(task, key, scope);
    if (!(found instanceof Unknown)) return found;
    this.step.wait();
    return undefined;
  }

  /** Something that the step needs is not there. That is an error, unless an earlier change may yet make it. */
  missing(message: string, hint?: string): Unknown {
    if (this.mode.strict || !this.state.uncertain) throw new Problem("missing", message, { hint });
    this.step.wait();
    return UNKNOWN;
  }

  home(user: string): string {
    if (this.input.image) return this.input.image.home(user);
    if (this.view.offline) return user === "root" ? "/root" : `/home/${user}`;
    const home = this.view.see(userNamed(user))?.home;
    if (typeof home === "string") return posix.resolve("/", home);
    throw new Problem("missing", `the user "${user}" does not exist`, {
      hint: "create it first, with the user module",
    });
  }

  private accountId(kind: "user" | "group", name: string): Maybe<number> {
    if (this.input.image) return this.input.image.idOf(kind, name);
    const account = this.view.peek<Partial<User> | null>(kind === "user" ? userNamed(name) : groupNamed(name));
    if (account === null) return this.missing(`the ${kind} "${name}" does not exist`);
    return (kind === "user" ? account?.uid : account?.gid) ?? UNKNOWN;
  }

  private password(name: string): Maybe<string> {
    checkPasswordName(name);
    const password = this.view.peek(passwordNamed(name));
    if (typeof password === "string") this.input.run.secrets.add(password);
    if (password !== null) return password ?? UNKNOWN_SECRET;
    if (this.mode.readOnly) throw new Problem("missing", `the password "${name}" has not been generated`);
    this.step.waitForChange({ action: "create", kind: "password", id: name, run: generatePassword(name) });
    this.view.predictions.add(predict(passwordNamed(name), UNKNOWN_SECRET));
    return UNKNOWN_SECRET;
  }

  private systemFact(name: string): Value | undefined {
    const { run, play, login } = this.input;
    // The systems that boot through Ignition have SELinux.
    if (this.input.image && name === "apparmor") return { status: "disabled" };
    const user = (): string | undefined => play && toText(effectiveUser(play.base, login, this.scope()));
    const query = factQuery(name, user, run.sandboxGateway);
    // The needs of an offline plan are asked for in the first round trip.
    if (this.view.offline && query.user === undefined) this.view.need(query);
    return member(this.view.peek(query) ?? UNKNOWN, name);
  }

  /** Most variables of another host need only the project. For the rest, that host is asked. */
  private peerVariable(host: string, name: string): Traced<Value | undefined> {
    const { run, peerAnswers } = this.input;
    const offline = offlineVariable(run, host, name, this.evaluating);
    const guess = offline.value;
    if (guess === undefined) return offline;
    const lazy = name === "ansible_facts" && someLeaf(guess, (leaf) => leaf instanceof LazyMap);
    if (!peerAnswers || (!hasUnknown(guess) && !lazy)) return offline;
    if (!peerAnswers.has(peerKey(host, name))) {
      this.step.waitForPeer({ host, name });
      return { value: lazy ? UNKNOWN : guess, dependsOn: "result" };
    }
    const answer = peerAnswers.get(peerKey(host, name));
    if (answer instanceof Problem) throw answer;
    return { value: answer, dependsOn: "result" };
  }
}
