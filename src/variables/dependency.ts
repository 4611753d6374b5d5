/**
 * What a value was computed from, weakest first.
 *
 * - `project`: the project's files, the command line, and the host's operating system. It changes only when someone means it to.
 * - `environment`: something else that can differ from run to run, such as the host's mounts, the clock or `$HOME`.
 * - `result`: what a task found on a host, or whether a task ran.
 */
const DEPENDENCIES = ["project", "environment", "result"] as const;

export type Dependency = (typeof DEPENDENCIES)[number];

export interface Traced<T> {
  readonly value: T;
  readonly dependsOn: Dependency;
}

export function strongest(...all: readonly (Dependency | undefined)[]): Dependency {
  return DEPENDENCIES.findLast((each) => all.includes(each)) ?? "project";
}
