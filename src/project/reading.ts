import { dirname, join, resolve } from "node:path";
import type { Value } from "../common/value.js";
import type { Loader } from "./loader.js";
import type { Inherited, LoadedRole, TaskEntry } from "./model.js";
import { kindOf } from "./text-file.js";
import type { YamlNode } from "./yaml.js";

/** What a list of tasks is being read with. */
export interface Reading {
  readonly loader: Loader;
  readonly roles: RoleSource;
  /** The files now being read, innermost last. */
  readonly files: readonly string[];
  /** How many of those were being read at the last include. An import may repeat one of them. */
  readonly settled: number;
}

/** Loads the roles that a play's tasks import or include. */
export interface RoleSource {
  readonly imported: readonly LoadedRole[];
  import(args: YamlNode, inherited: Inherited, reading: Reading): TaskEntry[];
  later(loader: Loader): RoleSource;
  constant(node: YamlNode, inherited: Inherited): Value;
  known(): string[];
}

export function taskFolders({ folders }: Inherited, { files }: Reading): string[] {
  return [
    ...new Set([
      ...files.toReversed().map((file) => dirname(file)),
      ...folders.flatMap((each) => [join(each, "tasks"), each]),
    ]),
  ];
}

/** The path of the task file with this name. If there is no such file, the path that it would have. */
export function findTaskFile(name: string, above: Inherited, reading: Reading): string {
  const beside = resolve(dirname(reading.files.at(-1) ?? "."), name);
  if (reading.loader.knows(beside) || kindOf(beside) === "file") return beside;
  return (
    taskFolders(above, reading)
      .map((folder) => resolve(folder, name))
      .find((each) => kindOf(each) === "file") ?? beside
  );
}
