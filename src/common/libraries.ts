import { createRequire } from "node:module";
import type Handlebars from "handlebars";
import type * as Ssh2 from "ssh2";

// The bundle has no such line: there, `require` is the bundler's.
const require = createRequire(import.meta.url);

/** What is loaded on first use, and in the smallest part that will do. Loading is a good share of a quick run. */
export const libraries = {
  ajv: (): typeof import("ajv") => require("ajv"),
  bcrypt: (): typeof import("bcryptjs") => require("bcryptjs"),
  jmespath: (): typeof import("jmespath") => require("jmespath"),
  diffArrays: (): typeof import("diff").diffArrays => require("diff/lib/diff/array.js").diffArrays,
  structuredPatch: (): typeof import("diff").structuredPatch => require("diff/lib/patch/create.js").structuredPatch,
  applyPatch: (): typeof import("diff").applyPatch => require("diff/lib/patch/apply.js").applyPatch,
  /** The parser alone: the rest of Handlebars is a code generator. */
  handlebars: (): Pick<typeof Handlebars, "parse"> => require("handlebars/dist/cjs/handlebars/compiler/base.js"),
  sshConfig: (): typeof import("ssh-config") => require("ssh-config"),
  sshClient: (): typeof Ssh2.Client => require("ssh2/lib/client.js"),
  sshAgent: (): typeof Ssh2.OpenSSHAgent => require("ssh2/lib/agent.js").OpenSSHAgent,
  sshKeys: (): Pick<typeof Ssh2.utils, "parseKey"> => require("ssh2/lib/protocol/keyParser.js"),
  sshConstants: (): Record<string, string[]> => require("ssh2/lib/protocol/constants.js"),
  /** What the build compiled from `schemas/NAME.json`. */
  validator: (name: string): unknown => require(`../../dist/validators/${name}.cjs`),
};
