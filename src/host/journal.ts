import { Problem } from "../common/diagnostic.js";
import { homeOf } from "../formats/quadlet/names.js";
import { lines, type Script, sh } from "../formats/shell.js";
import { canMove, type ImageRecord } from "./generations.js";
import { closeJournal, guardScript, startGuard, undoScript } from "./journal-scripts.js";
import type { UnitState } from "./probes/units.js";
import { rescueScript } from "./rescue.js";
import { LONG_SECONDS, type Shell } from "./shell.js";
import { bootId } from "./state.js";
import { syncAll } from "./sync.js";

/** What undoing a journal did. */
export interface Undone {
  /** Whose run it was. Undefined if that run had committed, and there was nothing to undo. */
  readonly run: string | undefined;
  /** The changes that were reversed, and the services that were stopped, restarted or reloaded. */
  readonly steps: string[];
  readonly restarted: string[];
  readonly failures: string[];
  /** What the undo took away and has kept, each as "PATH as COPY". */
  readonly kept: string[];
  /** The changes that the undo left in place, because reversing them would delete data. */
  readonly stays: string[];
  /** Where the journal was moved, with the old files in it, because some could not be put back. */
  readonly aside: string | undefined;
}

export function parseUndone(report: string): Undone {
  const rows = [...report.matchAll(/^(\w+) (.*)$/gm)].map(([line, word = "", rest = ""]) => ({ line, word, rest }));
  const after = (wanted: string): string[] => rows.filter(({ word }) => word === wanted).map(({ rest }) => rest);
  return {
    run: after("run")[0],
    steps: rows
      .filter(({ word }) => ["undone", "stopped", "retagged", "restarted", "reloaded"].includes(word))
      .map(({ line }) => line.replace(/^undone/, "undid")),
    restarted: after("restarted"),
    failures: [...new Set(after("failed"))],
    kept: after("kept"),
    stays: after("stays"),
    aside: after("aside")[0],
  };
}

/** Undoes the host's journal, whichever run left it. The shell must hold the lock. */
export async function undoJournal(shell: Shell): Promise<Undone> {
  const script = sh`[ -d "$state/journal" ] || exit 0
    [ -s "$state/journal/undo.sh" ] && [ -e "$state/journal/units" ] || { echo "damaged $state/journal"; exit 0; }
    . "$state/journal/undo.sh"`;
  const report = await shell.run("undo the journal", { script, seconds: LONG_SECONDS });
  if (!report.startsWith("damaged ")) return parseUndone(report);
  throw new Problem(
    "state-damaged",
    `an interrupted run left the journal ${report.slice(8).trim()}, and it is damaged`,
    {
      hint: "its *.kept files are the old versions; put back what you want, and move the folder away",
    },
  );
}

/** In one step, so that a crash leaves no half line. */
function append(file: string, rows: readonly string[]): Script {
  return sh`{ cat ${file}; printf '%s\n' ${rows}; } > list.new; sync list.new; mv list.new ${file}; sync .`;
}

/** Writes a run's journal. Its methods give scripts for a shell that holds the lock, and so has `$state`. */
export class Journal {
  private isOpen = false;
  private entries = 0;
  private readonly unsynced: string[] = [];
  private markedLasting = false;
  private readonly homes = new Set<string>();
  private readonly units = new Set<string>();

  /** `run` says whose run this is. */
  constructor(private readonly run: string) {}

  get opened(): boolean {
    return this.isOpen;
  }

  /** The host no longer has this journal, since the run has been committed or undone. */
  abandon(): void {
    this.isOpen = false;
  }

  /** The first call creates the journal whole, and starts the guard that undoes it if we vanish. */
  open(): Script | undefined {
    if (this.opened) return undefined;
    this.isOpen = true;
    return sh`umask 077; cd "$state"
      rm -rf journal.new; mkdir journal.new journal.new/reloaded; cd journal.new
      printf '%s\n' ${undoScript.text} > undo.sh
      printf '%s\n' ${guardScript.text} > guard.sh
      printf '%s\n' ${rescueScript.text} > rescue.sh
      printf '%s\n' ${this.run} > run
      cat /proc/sys/kernel/random/boot_id > boot
      : > units; : > images; : > managers
      sync undo.sh guard.sh rescue.sh run boot units images managers .
      cd ..; mv -T journal.new journal; sync .
      (${startGuard})`;
  }

  /** Keeps the guard from undoing the run over a reboot, unless we stay away for longer than `seconds`. */
  excuse(seconds: number): Script | undefined {
    return this.opened ? sh`cd "$state/journal"; date -d ${`+${seconds} seconds`} +%s > away; sync away .` : undefined;
  }

  /** Ends that. It fails if the journal is no longer this run's. */
  resume(): Script | undefined {
    return this.opened
      ? sh`cd "$state/journal"; [ "$(cat run)" = ${this.run} ]; ${bootId} > boot; sync boot; rm -f away; sync .`
      : undefined;
  }

  knows(unit: string): boolean {
    return this.units.has(unit);
  }

  /** Records how services are now, and which images they run, before anything can affect them. */
  remember(
    states: ReadonlyMap<string, UnitState>,
    imagesOf: (unit: string) => readonly ImageRecord[],
  ): Script | undefined {
    if (states.size === 0) return undefined;
    for (const unit of states.keys()) this.units.add(unit);
    const rows = [...states].map(([unit, { ActiveState, InvocationID }]) => `${unit} ${ActiveState} ${InvocationID}`);
    const images = [...states.keys()].flatMap((unit) =>
      imagesOf(unit).map((image) => `${unit} ${image.id} ${canMove(image) ? image.name : "-"}`),
    );
    return lines(
      sh`cd "$state/journal"`,
      this.involve([...states.keys()].map(homeOf)),
      images.length > 0 && append("images", images),
      append("units", rows),
    );
  }

  /** A reload leaves no trace in a unit's state. */
  reloading(unit: string): Script {
    return sh`: > "$state/journal/reloaded"/${unit.replaceAll("/", "%")}`;
  }

  /** Records that some change of the run cannot be undone. The undo then keeps all that it takes away. */
  markLasting(): Script | undefined {
    if (!this.opened || this.markedLasting) return undefined;
    this.markedLasting = true;
    return sh`: > "$state/journal/lasting"; sync "$state/journal"`;
  }

  /**
   * Records how to reverse one change. `home` names the manager that it concerns, if it concerns one. It returns the
   * script that does so, and the last part of the entry's `$kept`. The entry counts only after the next `sync`.
   */
  entry(
    what: string,
    keep: Script | undefined,
    restore: Script,
    home: string | undefined,
  ): { write: Script; kept: string } {
    const name = String(++this.entries).padStart(6, "0");
    // In braces, a part of it can never run.
    const text = `# ${what.replace(/\s+/g, " ")}\n{\n${restore.text}\n}\n`;
    const write = lines(
      sh`cd "$state/journal"; kept=$PWD/${name}.kept`,
      this.involve(home === undefined ? [] : [home]),
      keep,
      sh`printf %s ${text} > ${name}.undo || { rm -f ${name}.undo; exit 1; }`,
    );
    this.unsynced.push(`${name}.undo`);
    return { write, kept: `${name}.kept` };
  }

  /** Makes the entries since the last call durable. It must run before any of their changes. */
  sync(): Script | undefined {
    const names = this.unsynced.splice(0);
    return names.length > 0 ? sh`cd "$state/journal"; ${syncAll([...names, "."])}` : undefined;
  }

  private involve(homes: readonly string[]): Script | undefined {
    const fresh = [...new Set(homes)].filter((home) => !this.homes.has(home));
    for (const home of fresh) this.homes.add(home);
    return fresh.length > 0
      ? append(
          "managers",
          fresh.map((home) => home || "-"),
        )
      : undefined;
  }

  /** `finish` must end by creating `target` in one step: once that exists, the run counts as committed. */
  commit(target: Script, finish: Script): Script {
    return this.opened
      ? lines(sh`printf %s ${target} > "$state/journal/commits"; sync "$state/journal/commits"`, finish, this.close())
      : finish;
  }

  close(): Script | undefined {
    return this.opened ? closeJournal : undefined;
  }
}
