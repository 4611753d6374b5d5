import { posix } from "node:path";
import { extend } from "../../common/extend.js";
import { UnitFile } from "../unit-file.js";
import { bareName, isTemplate, serviceOf, stemOf, type UnitSource } from "./names.js";

export interface SourceFile extends UnitSource {
  readonly path: string;
  readonly unit: UnitFile;
}

/** A unit with its drop-ins merged in. */
export interface Definition {
  /** Its main file, or its first drop-in if that is all there is. For an instance, `name` is the instance's. */
  readonly main: SourceFile;
  /** The key of its service. */
  readonly name: string;
  readonly files: readonly SourceFile[];
  readonly unit: UnitFile;
}

const parsed = new Map<string, UnitFile>();

/** Every plan of the tasks meets the same texts again. */
export function parseUnit(text: string, quadlet: boolean): UnitFile {
  if (parsed.size > 10_000) parsed.clear();
  const key = `${Number(quadlet)}${text}`;
  const unit = parsed.get(key) ?? UnitFile.parse(text, quadlet);
  parsed.set(key, unit);
  return unit;
}

/** The names whose drop-ins apply to a unit, most exact first: its own, its template's, each dashed prefix's, and its type's. */
function dropInNames(name: string, type: string): string[] {
  const stem = stemOf(name);
  const prefixes = [...stem.matchAll(/[-@]/g)].map((match) => `${stem.slice(0, match.index + 1)}.${type}`);
  return [...new Set([name, ...prefixes.toReversed(), type])];
}

function merged(files: readonly SourceFile[]): UnitFile {
  return new UnitFile(files.flatMap(({ path, unit }) => unit.settings.map((setting) => extend(setting, { path }))));
}

/** Puts files together as systemd and the generator do. `instances` gives the keys of a template's instances. */
export function define(
  files: readonly SourceFile[],
  instances: (template: string) => readonly string[] = () => [],
): Definition[] {
  const dropIns = files.filter(({ dropIn }) => dropIn);
  const dropInsOf = ({ home }: SourceFile, name: string, type: string): SourceFile[] => {
    const found = dropInNames(name, type).flatMap((each) =>
      dropIns.filter((file) => file.name === each && file.home === home),
    );
    // Of two with one file name, the more exact hides the other.
    const byName = new Map(found.toReversed().map((file) => [posix.basename(file.path), file]));
    return [...byName].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, file]) => file);
  };
  const one = (file: SourceFile, as = file.name): Definition => {
    const main = { ...file, name: as };
    // The generator knows no instance that has no file of its own, so such an instance gets only its template's drop-ins.
    const own = [
      main,
      ...dropInsOf(main, main.quadlet ? file.name : as, main.type).filter(({ path }) => path !== main.path),
    ];
    const name = serviceOf(main, merged(own));
    const all = main.quadlet ? [...own, ...dropInsOf(main, bareName(name), "service")] : own;
    return { main, name, files: all, unit: merged(all) };
  };

  const written = files.filter(({ dropIn }) => !dropIn).map((file) => one(file));
  const instantiated = written
    .filter(({ name }) => isTemplate(name))
    .flatMap(({ main, name }) =>
      instances(name).map((unit) => one(main, main.name.replace("@.", `${/@.*\./.exec(bareName(unit))?.[0]}`))),
    );
  // A drop-in may amend a unit that a package ships.
  const amended = dropIns
    .filter(({ quadlet, name, type }) => !quadlet && name !== type && !/-\.\w+$/.test(name))
    .map((file) => one(file));
  const taken = new Set(written.map(({ name }) => name));
  return [...written, ...[...instantiated, ...amended].filter(({ name }) => !taken.has(name) && taken.add(name))];
}
