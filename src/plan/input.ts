import type { Problem } from "../common/diagnostic.js";
import type { Value, ValueMap } from "../common/value.js";
import type { Play } from "../project/model.js";
import type { Login } from "../variables/keywords.js";
import type { RunContext } from "../variables/run-context.js";
import type { HostInfo } from "../variables/run-inventory.js";
import type { BatchHosts } from "../variables/scope.js";
import type { Image } from "./first-boot/image.js";
import type { RemovalPolicy } from "./resources/removal.js";
import type { StackState } from "./resources/stack-state.js";
import type { DelegateId, Observed } from "./view.js";

/** What another host has said of one of its variables, or why it could not say. */
export type PeerAnswer = Value | undefined | Problem;

export function peerKey(host: string, name: string): string {
  return `${host}\0${name}`;
}

/** All that the planner is given for one host. The same input and checkpoint always give the same plan. */
export interface PlanInput {
  readonly run: RunContext;
  readonly host: HostInfo;
  readonly play?: Play;
  readonly login: Login;
  /** The user of the host's shell. The default is root. */
  readonly shellUser?: string;
  /** What has been seen of the host. Without it the plan is offline, and all that the host could say is unknown. */
  readonly observed?: Observed;
  /** By `peerKey`. */
  readonly peerAnswers?: ReadonlyMap<string, PeerAnswer>;
  /** What the host has stored of this stack. */
  readonly stack?: StackState;
  /** Without it nothing is removed, since the run may not show all that the stack declares. */
  readonly removal?: RemovalPolicy;
  /** The paths that the run's containers mount with `:U`. */
  readonly chowned?: readonly string[];
  readonly batchHosts?: BatchHosts;
  /** The host has not booted yet, and the tasks go into this first-boot config. */
  readonly image?: Image;
  /** The registries are asked whether tags have moved. */
  readonly pull?: boolean;
  /** The plan will be shown, and will not run. */
  readonly dryRun?: boolean;
  /** Tasks only look at the host, as for `verify` and `facts`. No password is generated. */
  readonly readOnly?: boolean;
  /** How a host that tasks are delegated to is signed in to. */
  loginTo(host: HostInfo, play: Play | undefined): Login;
  observedAt?(delegate: DelegateId): Observed;
  /** The variables with which Ansible's own ssh reaches the host. */
  directConnection?(): ValueMap;
}
