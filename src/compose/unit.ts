import { append, type Draft, type Section } from "./draft.js";
import type { HostPaths } from "./host-paths.js";
import type { ComposeNode } from "./node.js";
import { ONE_WORD } from "./templates.js";

/** One Compose service on its way to a `.container`. */
export interface Unit {
  readonly name: string;
  /** Such as `services.web`, for messages. */
  readonly where: string;
  readonly service: ComposeNode;
  readonly draft: Draft;
  readonly paths: HostPaths;
  readonly Unit: Section;
  readonly Container: Section;
  readonly Service: Section;
  /** Where what belongs to the network goes: the pod if there is one, or else the container. */
  readonly net: Section;
}

/** Translates one key of a service. */
export type Translator = (node: ComposeNode, unit: Unit) => void;

/** Passes a setting as an option of `podman run`. An empty one is as good as none. */
export function addOption(name: string, node: ComposeNode | undefined, { draft, Container }: Unit): void {
  const value = draft.plain(node, ONE_WORD);
  if (value === undefined || !node) return;
  const isWord = !/[\s"'\\]/.test(node.text.value);
  append(Container, "PodmanArgs", isWord ? `--${name}=${value}` : [`--${name}=${draft.templates.data(node.text)}`]);
}
