import { Problem } from "../../common/diagnostic.js";
import { toBoolean } from "../../common/value.js";
import type { Script } from "../../formats/shell.js";
import { sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { contentOf, pathAt } from "../../host/probes/paths.js";
import type { Module } from "../module.js";
import { tidy } from "../support/attributes.js";
import { differences } from "../support/differences.js";
import { asBytes, editFile, editNeeds, insertLines, linesOf } from "../support/edit-file.js";

interface Args {
  readonly name: string;
  readonly value?: string;
  readonly state?: "present" | "absent";
  readonly sysctl_file?: string;
  readonly reload?: boolean;
  readonly sysctl_set?: boolean;
  readonly ignoreerrors?: boolean;
}

const DEFAULT_FILE = "/etc/sysctl.conf";
/** systemd reads the default file at boot only through this link, which Debian 13 no longer has. */
const LINK = "/etc/sysctl.d/99-sysctl.conf";

/** If the first separator is a dot, dots and slashes trade places: `net.ipv4.conf.eth0/1.forwarding`. */
function procPath(name: string): string {
  return tidy(
    `/proc/sys${tidy(/^[^/]*\./.test(name) ? name.replace(/[./]/g, (char) => (char === "." ? "/" : ".")) : name)}`,
  );
}

function spelled(value: string): string {
  const flag = toBoolean(value);
  return flag === undefined ? value.trim() : String(Number(flag));
}

function spaced(value: string): string {
  return value.trim().split(/\s+/).join(" ");
}

export const sysctl: Module<Args> = {
  names: ["sysctl"],
  collection: "ansible.posix",
  needs: ({ name, sysctl_file = DEFAULT_FILE }) => [
    ...editNeeds({ path: sysctl_file }),
    pathAt(LINK),
    ...(name ? [contentOf(procPath(name))] : []),
  ],
  check({ state, value }) {
    if (state !== "absent" && !value?.trim()) throw new Problem("arguments", "sysctl needs a value");
  },
  firstBoot({ name, value = "", state, sysctl_file = DEFAULT_FILE }, image) {
    if (state === "absent") image.leave("what the file holds is known only on the host");
    image.appendTo(tidy(sysctl_file), `${name}=${spelled(value)}\n`);
    if (sysctl_file === DEFAULT_FILE) image.addLink(LINK, "../sysctl.conf");
    return undefined;
  },
  *plan(
    { name, value: written = "", state, sysctl_file: path = DEFAULT_FILE, reload = true, sysctl_set, ignoreerrors },
    host,
  ) {
    const value = spelled(written);
    yield* editFile(
      { path, create: true, state },
      (text) => edit(text, name, state === "absent" ? undefined : asBytes(value)),
      host,
    );
    if (state === "absent") return {};
    const warning =
      path === DEFAULT_FILE && !host.see(pathAt(LINK))
        ? `this host does not read ${path} at boot; set sysctl_file to a file in /etc/sysctl.d`
        : undefined;
    if (!reload && !sysctl_set) return { warning };

    const live = host.see(contentOf(procPath(name)));
    if (live === null && ignoreerrors) return { warning };
    if (live === null)
      host.missing(
        `the kernel has no parameter ${name}`,
        "its module may have to be loaded first; ignoreerrors: true only writes the file",
      );
    const before = Buffer.isBuffer(live) ? spaced(live.toString()) : undefined;
    const set = (to: string): Script => sh`printf '%s\n' ${to} > ${procPath(name)}`;
    if (before !== spaced(value)) {
      yield {
        action: "update",
        kind: "kernel parameter",
        id: name,
        diff: { attributes: differences({ value: before }, { value: spaced(value) }) },
        run: set(value),
        undo:
          before === undefined
            ? undefined
            : { restore: sh`[ "$(tr '\t' ' ' < ${procPath(name)})" = ${before} ] || ${set(before)}` },
        predicts: [predict(contentOf(procPath(name)), Buffer.from(value))],
      };
    }
    return { warning };
  },
};

/** The first line for the parameter gets the value, and any later one goes. */
function edit(text: string, name: string, value: string | undefined): string {
  const all = linesOf(text);
  const values = all.map((line) =>
    line.split("=")[0]?.trim() === name ? spaced(line.slice(line.indexOf("=") + 1)) : undefined,
  );
  if (value !== undefined && values.findLast((each) => each !== undefined) === spaced(value)) return text;
  const rest = all.filter((_, index) => values[index] === undefined);
  const first = values.findIndex((each) => each !== undefined);
  return value === undefined
    ? rest.join("")
    : insertLines(rest, first < 0 ? rest.length : first, [`${name}=${value}\n`]);
}
