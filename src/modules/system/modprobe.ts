import { escapeRegex } from "../../formats/python/regex.js";
import { sh, splitWords } from "../../formats/shell.js";
import { defineProbe, predict } from "../../host/probe.js";
import { complaint } from "../checks/check.js";
import type { Effects, HostContext, Module } from "../module.js";
import { follow } from "../support/attributes.js";
import { editFile, editNeeds, insertLines, linesOf, readFile } from "../support/edit-file.js";
import { filesIn, filesInNeeds } from "../support/listing.js";

interface Args {
  readonly name: string;
  readonly state?: "present" | "absent";
  readonly params?: string;
  readonly persistent?: "disabled" | "present" | "absent";
}

const AT_BOOT = "/etc/modules-load.d";
const OPTIONS = "/etc/modprobe.d";

/** Whether the kernel has a module, be that built in or under another name. Otherwise it gives what modprobe said. */
const isLoaded = defineProbe<boolean | string>({
  name: "kernel modules",
  batch: 1,
  script: ([name = ""]) =>
    sh`grep -q ${`^${name.replaceAll("-", "_")} `} /proc/modules && echo loaded || modprobe --dry-run --first-time -- ${name}`,
  parse: (reply) => [
    reply.stdout.includes("loaded") ||
      /already in kernel/.test(reply.stderr) ||
      (reply.status !== 0 && complaint(reply)),
  ],
});

export const modprobe: Module<Args> = {
  names: ["modprobe"],
  collection: "community.general",
  needs: ({ name, persistent = "disabled" }) => [
    ...(name === undefined ? [] : [isLoaded(name)]),
    ...(persistent === "disabled" ? [] : [AT_BOOT, OPTIONS].flatMap(filesInNeeds)),
  ],
  *plan({ name, state = "present", params = "", persistent = "disabled" }, host): Effects {
    const [found, wanted] = [host.see(isLoaded(name)), state === "present"];
    if (typeof found === "string" && wanted) host.missing(`cannot load the kernel module ${name}: ${found}`);
    if ((found === true) !== wanted) {
      const unload = sh`modprobe --remove -- ${name}`;
      yield {
        action: wanted ? "create" : "delete",
        kind: "kernel module",
        id: name,
        run: wanted ? sh`modprobe -- ${name} ${splitWords(params)}` : unload,
        undo: {
          restore: wanted
            ? sh`${unload} 2> /dev/null || printf '%s\n' ${`stays create kernel module ${name} (it is in use)`}`
            : sh`modprobe -- ${name}`,
        },
        predicts: [predict(isLoaded(name), wanted)],
        // It may bring devices and kernel parameters.
        opaque: true,
      };
    }
    if (persistent !== "disabled") {
      const [kept, own] = [persistent === "present", escapeRegex(name)];
      const options = kept ? (params.match(/\S+/g) ?? []).map((each) => `options ${name} ${each}`) : [];
      yield* ensureLines(AT_BOOT, name, new RegExp(`^${own}$`), kept ? [name] : [], host);
      yield* ensureLines(OPTIONS, name, new RegExp(`^options ${own} \\w+=\\S+$`), options, host);
    }
    return { result: { name, params, state } };
  },
};

/** Of a folder's lines that match `about`, those that are not `wanted` are commented out. Any that is missing goes to NAME.conf. */
function* ensureLines(
  folder: string,
  name: string,
  about: RegExp,
  wanted: readonly string[],
  host: HostContext,
): Effects<void> {
  const setting = (line: string): string => line.replace(/[#;].*/s, "").trim();
  const isOutdated = (line: string): boolean => about.test(setting(line)) && !wanted.includes(setting(line));
  const paths = filesIn(folder, host).filter((path) => path.endsWith(".conf"));
  host.ask(...paths.flatMap((path) => editNeeds({ path })));
  const files = new Map(
    paths.map((written) => {
      const { path, entry } = follow(written, host);
      return [written, entry?.type === "file" ? linesOf(String(readFile(path, entry, host))) : []];
    }),
  );
  const missing = wanted.filter((line) => ![...files.values()].some((all) => all.map(setting).includes(line)));
  const own = `${folder}/${name}.conf`;
  const due = [...files].filter(([, all]) => all.some(isOutdated)).map(([path]) => path);
  for (const path of new Set([...due, ...(missing.length > 0 ? [own] : [])])) {
    const edit = (text: string): string => {
      const all = linesOf(text).map((line) => (isOutdated(line) ? `#${line}` : line));
      return insertLines(all, all.length, path === own ? missing.map((line) => `${line}\n`) : []);
    };
    yield* editFile({ path, create: true }, edit, host);
  }
}
