import { isUtf8 } from "node:buffer";
import { lines, type Script, sh } from "../../../formats/shell.js";
import { defineProbe, type Query, records } from "../../../host/probe.js";
import { LONG_SECONDS, type Reply, type ShellAccess } from "../../../host/shell.js";
import type { HostContext } from "../../module.js";
import { BeyondUs } from "../../support/beyond-us.js";

/** An archive, and how it is read. */
export interface Archive {
  /** Prints it. */
  readonly source: Script;
  /** A file of the controller's, which `source` has as its standard input. */
  readonly input?: string;
  /** Its SHA-256, where that is known before it is read. */
  readonly hash?: string;
  readonly options: readonly string[];
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

export interface Member {
  /** Relative to the folder that it is unpacked in. */
  readonly name: string;
  readonly type: "file" | "directory" | "link";
  readonly mode: number;
  readonly uid: string;
  readonly gid: string;
  readonly size: number;
  readonly target: string;
  readonly hash: string;
}

/** tar leaves out the part of a name that leads outside its folder, and says so in these words. unzip does that in silence. */
const ESCAPES = "Removing leading|contains '\\.\\.'|^outside: ";

/** Unpacks an archive into `$work/tree`, where `$work` is an empty folder, and leaves the archive's hash in `$hash`. */
export function unpack({ source, options, include, exclude }: Archive): Script {
  const trimmed = exclude.map((each) => each.replace(/\/+$/, ""));
  return sh`{ ${source}; } > "$work/archive"
    cd "$work"; umask 022; mkdir tree; hash=$(sha256sum < archive); status=0
    if [ "$(head -c 2 archive | tr -d '\0')" = PK ]
    then unzip -Z1 archive | sed -nE 's,^/|(^|.*/)\.\.(/|$),outside: &,p'; unzip -q -o ${options} archive ${include} ${trimmed.length > 0 && ["-x", ...trimmed]} -d tree
    else [ -s archive ] && tar --extract -C tree ${options} ${trimmed.map((each) => `--exclude=${each}`)} -f archive -- ${include}
    fi < /dev/null > said 2>&1 || status=$?
    if grep -E ${ESCAPES} said >&2; then echo "the archive holds a path outside its folder" >&2; exit 1; fi
    [ $status = 0 ] || { tail -n 5 said >&2; echo "the archive is cut off, damaged or of an unknown kind" >&2; exit 1; }
    rm archive`;
}

async function ask([key = "{}"]: readonly string[], host: ShellAccess): Promise<Reply[]> {
  const { script, user, input } = JSON.parse(key) as { script: string; user: string; input?: string };
  const job = { script: sh`eval ${script}`, user, seconds: LONG_SECONDS };
  return input === undefined ? (await host.shell()).request([job]) : [await (await host.connect()).feed(job, input)];
}

/** An archive of one hash is read once in a run. One that could not be read is tried again after each change, which may install what it needs. */
const firstTry = defineProbe<Reply>({ name: "an archive", batch: 1, lasting: true, ask });
const laterTry = defineProbe<Reply>({ name: "an archive again", batch: 1, ask });

/** Unpacks an archive in a scratch folder, and lists it. */
export function listing(archive: Archive, host: HostContext): Query<Reply> {
  const script = lines(
    sh`work=$(mktemp -d -p "\${TMPDIR:-/var/tmp}"); trap 'chmod -R u+rwX "$work"; rm -rf "$work"' EXIT`,
    unpack(archive),
    sh`cd tree; printf '%s\0' "\${hash%% *}"; find . -mindepth 1 -printf '%y %m %U %G %s\0%P\0%l\0'; printf 'end\0\0\0'
      find . -type f -exec sha256sum -z -- {} +`,
  );
  const key = JSON.stringify({ script: script.text, user: host.user, input: archive.input, hash: archive.hash });
  return host.see(firstTry(key)).status === 0 ? firstTry(key) : laterTry(key);
}

const TYPES: Readonly<Record<string, Member["type"]>> = { f: "file", d: "directory", l: "link" };

/** The archive's own hash, and its members, with each folder before what it holds. */
export function parseListing(output: Buffer): { hash: string; members: Member[] } {
  if (!isUtf8(output)) throw new BeyondUs("unsupported", "a name in the archive is not UTF-8");
  const text = output.toString();
  const rows = records(text.slice(65), 3);
  const end = rows.findIndex(([numbers]) => numbers === "end");
  const sums = text
    .slice(65)
    .split("\0")
    .slice(3 * (end + 1));
  const hashes = new Map(sums.map((line) => [line.slice(68), line.slice(0, 64)]));
  const members = rows.slice(0, end).map(([numbers = "", name = "", target = ""]): Member => {
    const [letter = "", mode = "", uid = "", gid = "", size] = numbers.split(" ");
    const type = TYPES[letter];
    if (!type) throw new BeyondUs("unsupported", `${name} in the archive is neither a file, a folder nor a link`);
    return {
      name,
      type,
      mode: Number.parseInt(mode, 8),
      uid,
      gid,
      size: Number(size),
      target,
      hash: hashes.get(name) ?? "",
    };
  });
  return { hash: text.slice(0, 64), members: members.sort((a, b) => (a.name < b.name ? -1 : 1)) };
}
