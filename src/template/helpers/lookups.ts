import { Problem } from "../../common/diagnostic.js";
import { toText, truthy, Unknown } from "../../common/value.js";
import type { Scope } from "../scope.js";
import { defined, findVariable, Undefined } from "../scope.js";
import type { Helper, Helpers } from "./helper.js";
import { scoped } from "./helper.js";

function fromHost(question: keyof Scope["host"]): Helper {
  return {
    signature: "name",
    call([found = null], { scope }) {
      const name = defined(found);
      return name instanceof Unknown
        ? new Unknown(undefined, question === "password")
        : scope.host[question](toText(name));
    },
  };
}

export const hostHelpers: Helpers = { gid: fromHost("gid"), uid: fromHost("uid"), password: fromHost("password") };

/** Ansible's lookups, which read the controller. `{{file "x"}}` is also `{{lookup "file" "x"}}`. */
export const lookupHelpers: Helpers = {
  env: scoped(
    "name default?",
    ([name = "", otherwise = ""], { scope }) => scope.controller.system.variable(toText(name)) ?? otherwise,
  ),
  file: scoped("path rstrip?", ([path = "", strip = true], { scope: { files } }) => {
    const text = files.text(toText(path));
    return truthy(strip) ? text.trimEnd() : text;
  }),
  template: scoped("path", ([path = ""], { scope: { files } }) => {
    const text = files.render(toText(path));
    return text instanceof Unknown ? text : toText(text);
  }),
  fileglob: scoped("patterns...", (patterns, { scope: { files } }) =>
    patterns.flat().flatMap((each) => files.glob(toText(each))),
  ),
  first_found: scoped("paths...", (paths, { scope: { files } }) => {
    const names = paths.flat().map(toText);
    const found = names.map((name) => files.locate(name)).find((path) => path !== undefined);
    if (found === undefined) throw new Problem("file", `none of these files exists: ${names.join(", ")}`);
    return found;
  }),
  vars: scoped("name default?", ([name = "", otherwise], { scope }) => {
    const found = findVariable(scope, toText(name), () => undefined);
    return found instanceof Undefined && otherwise !== undefined ? otherwise : defined(found);
  }),
};
