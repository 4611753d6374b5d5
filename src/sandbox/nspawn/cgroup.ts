import { existsSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { until } from "../machine.js";

/** Where the unified hierarchy is mounted, in the hybrid layout or the modern one. */
export function cgroupRoot(): string {
  const root = ["/sys/fs/cgroup", "/sys/fs/cgroup/unified"].find((path) => existsSync(`${path}/cgroup.controllers`));
  if (!root) throw new Problem("sandbox", "sandbox hosts need cgroup v2, which is not mounted under /sys/fs/cgroup");
  return root;
}

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    // A cgroup can vanish between any two looks.
    return "";
  }
}

export function processesIn(cgroup: string): number[] {
  return read(join(cgroup, "cgroup.procs")).split("\n").filter(Boolean).map(Number);
}

export function populated(cgroup: string): boolean {
  return read(join(cgroup, "cgroup.events")).includes("populated 1");
}

/** Kills every process in a cgroup and below it, and removes them all. */
export async function destroyCgroup(cgroup: string): Promise<void> {
  if (!existsSync(cgroup)) return;
  if (!existsSync(join(cgroup, "cgroup.kill"))) throw new Problem("sandbox", "the sandbox needs Linux 5.14 or newer");
  writeFileSync(join(cgroup, "cgroup.kill"), "1");
  if (!(await until(() => !populated(cgroup), 60))) {
    throw new Problem("sandbox", `processes in ${cgroup} outlived SIGKILL`, { hint: "run sandbox down again" });
  }
  removeTree(cgroup);
}

function removeTree(cgroup: string): void {
  for (const entry of readdirSync(cgroup, { withFileTypes: true })) {
    if (entry.isDirectory()) removeTree(join(cgroup, entry.name));
  }
  rmdirSync(cgroup);
}
