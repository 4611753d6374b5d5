import { Diagnostics } from "../common/diagnostic.js";
import type { Source } from "../common/source.js";
import { YamlNode } from "../project/yaml.js";
import type { Config } from "./config.js";

/** A config on its way to Ignition: what it says, where each part was written, and what is wrong with it. */
export class ButaneDraft {
  config: Config = {};
  /** The minor version of fcos whose keys and rules apply. */
  level = 0;
  fcos = true;
  readonly diagnostics = new Diagnostics();
  private readonly places = new WeakMap<object, YamlNode>();

  constructor(readonly source: Source) {}

  /** Says that `part` was written at `node`. */
  place<T extends object>(part: T, node: YamlNode | undefined): T {
    if (node) this.places.set(part, node);
    return part;
  }

  nodeOf(part: object, key?: string | number): YamlNode | undefined {
    const node = this.places.get(part);
    return (key === undefined ? undefined : node?.entries.get(String(key))) ?? node;
  }

  /** Has all of something that we generate point at what called for it. */
  derive<T>(generated: T, from: object, key?: string): T {
    const origin = this.nodeOf(from, key);
    const visit = (part: unknown): void => {
      if (typeof part !== "object" || part === null || this.places.has(part)) return;
      this.place(part, origin && new YamlNode(null, origin.keySpan));
      Object.values(part).forEach(visit);
    };
    visit(generated);
    return generated;
  }

  error(part: object, key: string | number | undefined, message: string, hint?: string): void {
    this.diagnostics.error("butane", message, { span: this.nodeOf(part, key)?.keySpan, hint });
  }

  warn(part: object, key: string | number | undefined, message: string, hint?: string): void {
    this.diagnostics.warn("butane", message, { span: this.nodeOf(part, key)?.keySpan, hint });
  }
}
