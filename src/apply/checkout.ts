import { execFile } from "node:child_process";
import { realpath } from "node:fs/promises";
import { hostname } from "node:os";
import { promisify } from "node:util";
import type { Checkout } from "../host/generations.js";
import { defineProbe, MANY, type Query } from "../host/probe.js";
import { localUser } from "../transport/ssh-config.js";

/** Who is running us, for the lock and the history. */
export function author(): string {
  return `${process.env.SUDO_USER ?? localUser()}@${hostname()}`;
}

interface Located {
  readonly root: string;
}

/** What git prints in the project's folder. Undefined if it fails, as it does outside a repository. */
function git({ root }: Located, ...args: string[]): Promise<string | undefined> {
  return promisify(execFile)("git", ["--no-optional-locks", ...args], { cwd: root, timeout: 10_000 }).then(
    ({ stdout }) => stdout,
    () => undefined,
  );
}

const checkouts = new WeakMap<Located, Promise<Checkout>>();

/** The copy of the project that this run is made from. */
export function thisCheckout(project: Located): Promise<Checkout> {
  const ask = async (): Promise<Checkout> => {
    const [found, status, folder] = await Promise.all([
      git(project, "rev-parse", "HEAD", "--show-prefix"),
      git(project, "status", "--porcelain", "."),
      realpath(project.root).catch(() => project.root),
    ]);
    const [commit, prefix] = found?.split("\n") ?? [];
    return { who: author(), commit: commit && (status === "" ? commit : `${commit}-dirty`), folder, prefix };
  };
  const checkout = checkouts.get(project) ?? ask();
  checkouts.set(project, checkout);
  return checkout;
}

/**
 * Why this checkout may not know of what `other` declared, or null if it does. `named` says that the project has chosen
 * its stack's name, which is then taken as proof that the two are one project.
 */
export async function whyMayNotKnow(project: Located, other: Checkout, named: boolean): Promise<string | null> {
  const own = await thisCheckout(project);
  const [, commit, dirty] = /^([\da-f]+)(-dirty)?$/.exec(other.commit ?? "") ?? [];
  const elsewhere = other.folder !== undefined && other.folder !== own.folder;
  const another = `they were deployed from ${other.folder} by ${other.who}, which seems to be another project`;
  if (commit === undefined) return elsewhere && !named ? another : null;
  if (own.commit === undefined && other.folder === own.folder) return null;
  if ((await git(project, "merge-base", "--is-ancestor", commit, "HEAD")) === undefined) {
    const shallow = (await git(project, "rev-parse", "--is-shallow-repository"))?.trim() === "true";
    const from = `the commit ${commit.slice(0, 10)}${elsewhere ? ` in ${other.folder}` : ""}`;
    return `${other.who} deployed them from ${from}, which this ${shallow ? "shallow clone" : "checkout"} does not contain`;
  }
  if (other.prefix !== undefined && other.prefix !== own.prefix && !named) return another;
  const sameMachine = other.who.split("@").at(-1) === own.who.split("@").at(-1);
  return dirty && (elsewhere || !sameMachine)
    ? `${other.who} deployed them from changes that were not committed, and that this checkout may lack`
    : null;
}

/** `whyMayNotKnow` as a question that the planner can ask, so that git runs only when something is about to be removed. */
export function mayNotKnow(project: Located, named: boolean): (other: Checkout) => Query<string | null> {
  const query = defineProbe<string | null>({
    name: "the project's history",
    batch: MANY,
    lasting: true,
    ask: (keys) => Promise.all(keys.map((key) => whyMayNotKnow(project, JSON.parse(key) as Checkout, named))),
  });
  return (other) => query(JSON.stringify(other));
}
