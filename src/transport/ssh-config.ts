import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { homedir, hostname, userInfo } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { libraries } from "../common/libraries.js";
import type { Span } from "../common/source.js";
import { globRegex } from "../formats/python/regex.js";
import { matchesList } from "./known-hosts.js";
import { USE_OPENSSH } from "./transport.js";
/** What applies to one host: the words of each option's first setting, by its name in lower case. */
export type SshOptions = ReadonlyMap<string, readonly string[]>;

interface Directive {
  readonly name: string;
  readonly words: readonly string[];
  readonly span: Span;
}

/** Each setting of these adds to the earlier ones. */
const ADDING = ["identityfile", "certificatefile"];
const MAX_INCLUDES = 16;

export function expandHome(path: string): string {
  return path.replace(/^~(?=\/|$)/, homedir());
}

let ownName: string | undefined;

export function localUser(): string {
  try {
    ownName ??= userInfo().username;
    return ownName;
  } catch {
    // A container may run us under a UID that has no name.
    return process.env.USER ?? "root";
  }
}

/** Fills in `%h` and its like, and `${NAME}` unless the text is for a shell. */
export function expandTokens(
  text: string,
  tokens: Readonly<Record<string, string | number>>,
  forShell = false,
): string {
  const all: Record<string, string | number> = {
    "%": "%",
    d: homedir(),
    u: localUser(),
    i: process.getuid?.() ?? 0,
    l: hostname(),
    L: hostname().replace(/\..*/, ""),
    ...tokens,
  };
  return text.replace(/%(.)|\$\{(\w+)\}/g, (written, letter?: string, variable = "") => {
    if (letter === undefined) return forShell ? written : (process.env[variable] ?? "");
    if (Object.hasOwn(all, letter)) return String(all[letter]);
    throw new Problem("ssh-config", `ssh_config's ${written} is not supported, in "${text}"`, { hint: USE_OPENSSH });
  });
}

/** One line of a file, or what follows `-o`. */
export function parseDirective(line: string, span: Span): Directive | undefined {
  const { parse, LineType } = libraries.sshConfig();
  // A command is for a shell, and keeps its quotes.
  const [, command, text = ""] = /^\s*(ProxyCommand)\b[\s=]*(.*?)\s*$/i.exec(line) ?? [];
  if (command) return { name: "proxycommand", words: [text], span };
  try {
    const [parsed] = parse(line);
    if (parsed?.type !== LineType.DIRECTIVE) return undefined;
    const words = typeof parsed.value === "string" ? [parsed.value] : parsed.value.map(({ val }) => val);
    return { name: parsed.param.toLowerCase(), words, span };
  } catch {
    throw new Problem("ssh-config", "this is not valid in ssh_config", {
      span,
      hint: "is a value missing, or a quote?",
    });
  }
}

/** OpenSSH's configuration files. The package parses their lines; it follows no Include, so the evaluation is ours. */
export class SshConfig {
  private readonly files = new Map<string, Directive[]>();
  private readonly verdicts = new Map<string, boolean>();

  /** `given` beats the files, as a command line does. `file` takes the place of the usual two. */
  optionsFor(alias: string, given: SshOptions, file?: string): SshOptions {
    const options = new Map(given);
    const user = join(homedir(), ".ssh");
    const sources =
      file === undefined
        ? [
            [join(user, "config"), user],
            ["/etc/ssh/ssh_config", "/etc/ssh"],
          ]
        : file === "none"
          ? []
          : [[file, user]];
    const pass: Pass = { alias, options, final: false, wantsFinal: false };
    for (const final of [false, true]) {
      if (final && !pass.wantsFinal) break;
      pass.final = final;
      for (const [path = "", base = ""] of sources) this.apply(path, base, pass, 0);
    }
    return options;
  }

  private directives(path: string): Directive[] {
    if (!this.files.has(path)) {
      const source = { path, text: statSync(path, { throwIfNoEntry: false })?.isFile() ? readConfig(path) : "" };
      const read = ({ 0: line, index }: RegExpExecArray): Directive | [] =>
        parseDirective(line, { source, start: index, end: index + line.length }) ?? [];
      this.files.set(path, [...source.text.matchAll(/^[ \t]*[^\s#][^\r\n]*/gm)].flatMap(read));
    }
    return this.files.get(path) ?? [];
  }

  private apply(path: string, base: string, pass: Pass, depth: number): void {
    const { options } = pass;
    let active = true;
    for (const { name, words, span } of this.directives(path)) {
      if (name === "host") active = matchesList(words, pass.final ? hostOf(pass) : pass.alias, "");
      else if (name === "match") active = this.matches(words, pass, span);
      else if (!active) continue;
      else if (name === "include") {
        if (depth === MAX_INCLUDES)
          throw new Problem("ssh-config", "Include goes too deep; does a file include itself?", { span });
        for (const each of words.flatMap((word) => expandGlob(resolve(base, expandHome(word)))))
          this.apply(each, base, pass, depth + 1);
      } else if (ADDING.includes(name)) options.set(name, [...new Set([...(options.get(name) ?? []), ...words])]);
      // The two ways through another host are one setting.
      else if (
        !(name.startsWith("proxy") && /jump|command/.test(name)
          ? options.has("proxyjump") || options.has("proxycommand")
          : options.has(name))
      )
        options.set(name, words);
    }
  }

  private matches(words: readonly string[], pass: Pass, span: Span): boolean {
    const { alias, options } = pass;
    const user = options.get("user")?.[0] ?? localUser();
    const subjects: Record<string, string> = {
      host: hostOf(pass),
      originalhost: alias,
      user,
      localuser: localUser(),
      tagged: options.get("tag")?.[0] ?? "",
    };
    pass.wantsFinal ||= words.some((word) => /^final$/i.test(word));
    for (let at = 0; at < words.length; at++) {
      const [, not, criterion = ""] = /^(!?)(.*)$/.exec(words[at]?.toLowerCase() ?? "") ?? [];
      let holds: boolean;
      if (["all", "final", "canonical"].includes(criterion)) holds = criterion === "all" || pass.final;
      else if (Object.hasOwn(subjects, criterion))
        holds = matchesList(
          words[++at]?.split(",") ?? [],
          subjects[criterion] ?? "",
          criterion.endsWith("host") ? "i" : "",
        );
      else if (criterion === "exec")
        holds = this.succeeds(
          expandTokens(
            words[++at] ?? "",
            { h: hostOf(pass), n: alias, p: options.get("port")?.[0] ?? 22, r: user },
            true,
          ),
        );
      else throw new Problem("ssh-config", `Match ${criterion} is not supported`, { span, hint: USE_OPENSSH });
      if (holds === (not === "!")) return false;
    }
    return true;
  }

  private succeeds(command: string): boolean {
    if (!this.verdicts.has(command))
      this.verdicts.set(
        command,
        spawnSync("/bin/sh", ["-c", command], { stdio: "ignore", timeout: 60_000 }).status === 0,
      );
    return this.verdicts.get(command) === true;
  }
}

interface Pass {
  readonly alias: string;
  readonly options: Map<string, readonly string[]>;
  final: boolean;
  wantsFinal: boolean;
}

export function hostOf({ alias, options }: { alias: string; options: SshOptions }): string {
  return expandTokens(options.get("hostname")?.[0] ?? "%h", { h: alias });
}

/** A configuration can run commands, so as for ssh it must be nobody else's to write. */
function readConfig(path: string): string {
  const { mode, uid } = statSync(path);
  if (mode & 0o002 || (uid !== 0 && uid !== process.getuid?.()))
    throw new Problem("ssh-config", `another user can write ${path}`, { hint: "make it yours, with mode 0600" });
  try {
    return readFileSync(path, "utf8");
  } catch {
    // ssh passes over one that it may not read.
    return "";
  }
}

function expandGlob(pattern: string): string[] {
  if (!/[*?[]/.test(pattern)) return [pattern];
  const name = globRegex(basename(pattern));
  return expandGlob(dirname(pattern))
    .filter((folder) => statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((each) => name.test(each) && !each.startsWith("."))
        .sort()
        .map((each) => join(folder, each)),
    );
}
