import { createHash } from "node:crypto";
import type { Problem } from "../common/diagnostic.js";
import type { ValueMap } from "../common/value.js";
import { lines, type Script, sh } from "../formats/shell.js";
import { validator } from "../project/schema.js";
import { storeContent, storeObjects } from "./objects.js";
import { defineProbe, records, succeeded } from "./probe.js";
import { checkFormat, damaged, findState, readFormat } from "./state.js";

const KEPT_GENERATIONS = 10;

/** What is at a path: a file or a secret whose content is in `objects/` under `sha256`, or a link to `target`. */
export interface PathState {
  readonly sha256?: string;
  readonly target?: string;
  readonly owner: string;
  readonly group: string;
  readonly mode: string;
}

/** A path that a run changed, and that its stack did not manage until then. Null means that nothing was there. */
export interface ReplacedRecord {
  readonly path: string;
  readonly before: PathState | null;
  /** Undefined if the run did not finish. */
  readonly after?: PathState | null;
  /** The run changed only a part of the file. */
  readonly edit?: boolean;
}

/** The copy of a project that a run was made from. */
export interface Checkout {
  /** user@controller */
  readonly who: string;
  /** With `-dirty` if the folder had other changes. */
  readonly commit?: string;
  /** The project's folder on the controller. Generations of the first release lack it. */
  readonly folder?: string;
  /** The project's folder within its git repository. */
  readonly prefix?: string;
}

export interface FileRecord {
  readonly path: string;
  /** Its content is in `objects/` under this name. */
  readonly sha256: string;
  readonly owner: string;
  readonly group: string;
  readonly mode: string;
  /** It goes when no task declares it. Any other file becomes an orphan. */
  readonly declared: boolean;
  /** There was no such file before we wrote it. */
  readonly created: boolean;
  /** Identifies the task that wrote it. */
  readonly task: string;
  readonly restart_on?: readonly string[];
  readonly on_change?: "restart" | "reload" | "none";
  /** What was there before the stack took the path over, if the stack changed it then. */
  readonly original?: PathState;
  /** The checkout that last declared it, if that is not the generation's own. */
  readonly from?: Checkout;
}

export interface ServiceRecord {
  /** Its key. */
  readonly unit: string;
  readonly running: boolean;
  /** Only for a unit that can be enabled and disabled. */
  readonly enabled?: boolean;
  /** What its containers ran. */
  readonly images?: readonly ImageRecord[];
}

export interface ImageRecord {
  readonly name: string;
  readonly id: string;
}

/** Whether an image's name is a tag. A digest or an ID always means the one image. */
export function canMove({ name, id }: ImageRecord): boolean {
  return !name.includes("@") && !id.startsWith(name);
}

/** A role's check, with all of its values. */
export interface CheckRecord {
  readonly name: string;
  readonly role?: string;
  /** The keys of the services that its role runs. */
  readonly units?: readonly string[];
  readonly schema: string;
  readonly args: ValueMap;
  readonly user: string;
  readonly timeout: number;
}

export interface ChangeRecord {
  readonly action: string;
  readonly kind: string;
  readonly id: string;
  /** Absent for a restart that was inferred. */
  readonly task?: string;
}

/** A file that was edited on the host, as it was before we replaced it. */
export interface EditRecord {
  readonly path: string;
  readonly sha256: string;
}

/** What one stack manages on a host. */
export interface ManagedResources {
  readonly files: readonly FileRecord[];
  readonly services: readonly ServiceRecord[];
  readonly checks: readonly CheckRecord[];
  /** Those that occur in the files and checks, so that later runs can mask them too. */
  readonly secrets: readonly string[];
}

/** `stacks/ID/NUMBER.json`: a stack after one successful run. `schemas/state/generation.json` describes it. */
export interface Generation extends ManagedResources, Checkout {
  readonly stack: string;
  readonly number: number;
  readonly time: string;
  /** The generation that this one went back to. */
  readonly restores?: number;
  readonly changes: readonly ChangeRecord[];
  readonly edited: readonly EditRecord[];
  readonly replaced?: readonly ReplacedRecord[];
}

/** `stacks/ID/owed`: what changes that are never undone still call for, if their run does not finish. */
export interface PendingRestarts {
  readonly files: readonly Pick<FileRecord, "path" | "declared" | "created" | "task">[];
  /** Identified as tasks are. */
  readonly handlers: readonly string[];
  readonly edited: readonly EditRecord[];
  readonly replaced?: readonly ReplacedRecord[];
}

export interface StoredStack {
  readonly id: string;
  /** Oldest first. One that cannot be read is the reason why. */
  readonly generations: (Generation | Problem)[];
  owed?: PendingRestarts | Problem;
}

export interface HostState {
  readonly folder: string;
  readonly stacks: readonly StoredStack[];
  /** Whose run has a journal open. */
  readonly unfinished?: string;
  /** What the host printed when it undid a run by itself, if no run has reported that yet. */
  readonly recovered?: string;
}

export function stackId(stack: string): string {
  return createHash("sha256").update(stack).digest("hex").slice(0, 16);
}

/** The key is "latest", for the newest generation of each stack, or a stack's id, for all of that one's. */
export const storedState = defineProbe<HostState>({
  name: "tsdeploy's state",
  batch: 1,
  script: ([which = ""]) => sh`${findState}; ${readFormat}
    printf '%s\0' "$state" "$format"
    cd "$state" 2> /dev/null || exit 0
    send() { [ ! -e "$1" ] || { printf '%s\0' "$1"; tr -d '\0' < "$1"; printf '\0'; }; }
    [ ! -d journal ] || printf 'journal\0%s\0' "$(cat journal/run 2> /dev/null)"
    send recovered
    for stack in stacks/*; do
      last=
      for file in "$stack"/[0-9]*.json; do last=$file; [ "$stack" != stacks/${which} ] || send "$file"; done
      [ ${which} != latest ] || { send "$last"; send "$stack/owed"; }
    done`,
  parse(reply) {
    const [[folder = "", format = ""] = [], ...files] = records(succeeded(reply, "tsdeploy's state"), 2);
    checkFormat(format, folder);
    const stacks = new Map<string, StoredStack>();
    for (const [path = "", text = ""] of files.filter(([each]) => each?.startsWith("stacks/"))) {
      const [, id = "", name] = path.split("/");
      const stack = stacks.get(id) ?? { id, generations: [] };
      stacks.set(id, stack);
      if (name === "owed")
        stack.owed = read<PendingRestarts>(
          `${folder}/${path}`,
          text,
          "owed",
          "move it away, and restart by hand what the last failed run changed",
        );
      else
        stack.generations.push(
          read<Generation>(
            `${folder}/${path}`,
            text,
            "generation",
            "mend it, or move it away to go on from the generation before",
          ),
        );
    }
    const named = (name: string): string | undefined => files.find(([path]) => path === name)?.[1];
    return [{ folder, stacks: [...stacks.values()], unfinished: named("journal"), recovered: named("recovered") }];
  },
});

function read<T>(path: string, text: string, schema: string, hint: string): T | Problem {
  const validate = validator(`state/${schema}`);
  try {
    const data: unknown = JSON.parse(text);
    return validate(data)
      ? (data as T)
      : damaged(path, `${validate.errors?.[0]?.instancePath} ${validate.errors?.[0]?.message}`.trim(), hint);
  } catch {
    // The parser's message would quote the file, which may hold secrets.
    return damaged(path, "it is not JSON", hint);
  }
}

// The scripts below are for a shell that holds the lock, and so has `$state`.

function stackFolder(stack: string): Script {
  return sh`"$state/stacks"/${stackId(stack)}`;
}

export function generationPath({ stack, number }: Pick<Generation, "stack" | "number">): Script {
  return sh`${stackFolder(stack)}/${String(number).padStart(6, "0")}.json`;
}

function writeJson(stack: string, path: Script, data: unknown): Script {
  return sh`umask 077; mkdir -p ${stackFolder(stack)}; cd ${stackFolder(stack)}
    printf '%s\n' ${JSON.stringify(data)} > new; sync new; mv new ${path}; sync . ..`;
}

export function writePendingRestarts(stack: string, owed: PendingRestarts): Script {
  return writeJson(stack, sh`owed`, owed);
}

export function clearPendingRestarts(stack: string): Script {
  return sh`rm -f ${stackFolder(stack)}/owed`;
}

/** The generation appears in one step, after all that it refers to. `contents` are the objects that are no file on the host, by hash. */
export function writeGeneration(
  generation: Generation,
  contents: ReadonlyMap<string, Buffer>,
  known?: ReadonlyMap<string, Buffer>,
): Script {
  const given = [...contents].map(([hash, content]) => storeContent(hash, content));
  const edits = (generation.replaced ?? []).flatMap(({ path, after, edit }) =>
    edit && after?.sha256 ? { path, sha256: after.sha256 } : [],
  );
  return lines(
    storeObjects([...generation.files, ...edits], known),
    ...given,
    writeJson(generation.stack, generationPath(generation), generation),
  );
}

/** Drops the oldest generations, and the objects that no stack mentions any more. Failing to is no failure of the run. */
export function trimGenerations(stack: string): Script {
  return sh`set +e; (set -e; cd ${stackFolder(stack)}; set -- [0-9]*.json
    while [ $# -gt ${KEPT_GENERATIONS} ]; do rm "$1"; shift; done
    cd "$state/objects"
    used=$(cat ../stacks/*/*)
    printf '%s\n' "$used" | tr -cs 0-9a-f '\n' | sort -u > ../used
    printf '%s\n' * | sort | comm -23 - ../used | while read -r name; do rm -f -- "$name"; done
    rm ../used) 2> /dev/null; set -e`;
}
