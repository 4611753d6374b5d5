import { posix } from "node:path";
import { secretAt } from "../../formats/quadlet/names.js";
import { inodeOf, pathAt } from "../../host/probes/paths.js";
import { pathNeeds } from "../../modules/support/paths.js";
import type { View } from "../view.js";

/** The kernel gives up after this many links. */
const MOST_LINKS = 40;

/** Where a path leads. */
export interface Route {
  readonly real: string;
  /** The real place of each symbolic link on the way. */
  readonly links: readonly string[];
}

/** Resolves paths as the planned changes leave them. What has not been seen yet is asked for, and is no link until then. */
export class PathResolver {
  private readonly routes = new Map<string, Route>([["/", { real: "/", links: [] }]]);

  constructor(private readonly view: View) {}

  route(path: string, depth = 0): Route {
    const known = this.routes.get(path) ?? (secretAt(path) && { real: path, links: [] });
    if (known) return known;
    const above = this.route(posix.dirname(path), depth);
    const here = posix.join(above.real, posix.basename(path));
    const entry = this.view.peek(pathAt(here));
    const target = entry && entry !== "denied" && depth < MOST_LINKS ? entry.link?.target : undefined;
    const beyond = target === undefined ? undefined : this.route(posix.resolve(above.real, target), depth + 1);
    const route = beyond
      ? { real: beyond.real, links: [...above.links, here, ...beyond.links] }
      : { real: here, links: above.links };
    this.routes.set(path, route);
    return route;
  }

  /** The place of the path's own name, which is what a write or a removal changes. A link there is not followed. */
  place(path: string): string {
    return secretAt(path) ? path : posix.join(this.route(posix.dirname(path)).real, posix.basename(path));
  }
}

/** The first of `others` that is another spelling of `path`, through links or through a bind mount. */
export function aliasAmong(path: string, others: Iterable<string>, view: View): string | undefined {
  const name = `/${posix.basename(path)}`;
  const candidates = secretAt(path) ? [] : [...others].filter((other) => other !== path && other.endsWith(name));
  if (candidates.length === 0) return undefined;
  const resolver = new PathResolver(view);
  const folders = [path, ...candidates].map((each) => posix.dirname(each));
  view.ask(folders.flatMap((folder) => [...pathNeeds(folder), inodeOf(folder)]));
  const real = folders.map((folder) => resolver.route(folder).real);
  const [own, ...rest] = view.seeAll(real.map((folder) => inodeOf(folder))).map((inode, index) => inode ?? real[index]);
  return candidates[rest.indexOf(own)];
}
