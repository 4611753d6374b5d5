import { whole } from "../../src/common/source.js";
import { UNKNOWN } from "../../src/common/value.js";
import { localSystem } from "../../src/project/local-system.js";
import { Condition } from "../../src/template/condition.js";
import { Secrets } from "../../src/template/secrets.js";
import { Template } from "../../src/template/template.js";

export function scopeOf(vars, secrets = new Secrets()) {
  return {
    get: (name) => (Object.hasOwn(vars, name) ? vars[name] : undefined),
    names: () => Object.keys(vars),
    explain: () => undefined,
    host: { gid: () => UNKNOWN, uid: () => 1000, password: () => "generated" },
    files: { text: (path) => `text of ${path}\n`, render: (path) => path, glob: () => [], locate: () => undefined },
    controller: { system: localSystem },
    secrets,
  };
}

export const template = (text) => new Template(text, whole({ path: "test", text }));
export const evaluate = (text, vars = {}, secrets = undefined) => template(text).evaluate(scopeOf(vars, secrets));
export const holds = (text, vars = {}) => new Condition(text, whole({ path: "test", text })).holds(scopeOf(vars));

/** The diagnostic that `work` has to throw, with the text under its caret. */
export function thrown(work) {
  try {
    work();
  } catch (error) {
    const [{ span, ...rest }] = error.diagnostics;
    return { ...rest, at: span?.source.text.slice(span.start, span.end) };
  }
  throw new Error("nothing was thrown");
}
