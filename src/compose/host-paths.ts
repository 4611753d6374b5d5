import { posix, relative, resolve } from "node:path";
import { kindOf } from "../project/text-file.js";
import type { Draft, Task } from "./draft.js";
import { filesFor } from "./local-files.js";
import type { ComposeNode } from "./node.js";
import { type Guard, inert, tag } from "./templates.js";
import { Text, UNSET, type Use } from "./text.js";

const CHARACTER = String.raw`[^:%$"\\\n]`;
export const IN_PATH: Guard = {
  pattern: `^${CHARACTER}+$`,
  expected: "a path with no colon, quote, backslash, % or $",
};
const ABSOLUTE: Guard = {
  pattern: `^/${CHARACTER}*$`,
  expected: "an absolute path with no colon, quote, backslash, % or $",
};
const RELATIVE_OR_ABSOLUTE: Guard = {
  pattern: String.raw`^(?!.*\.\.)(\.$|\.?/${CHARACTER}*$)`,
  expected: "a path that starts with / or ./, with no .., colon, quote, backslash, % or $",
};

/** A folder with more files than this is not copied into the role. One that a container writes to is then taken for data. */
const MOST_FILES = { writable: 100, readOnly: 2000 };
/** What the host has or lacks by its nature. A folder in such a place would do harm. */
const SYSTEM_PATH =
  /^\/(dev|proc|sys|(usr\/)?lib\/modules)(\/|$)|^\/etc\/(localtime|timezone|machine-id)$|^\/$|\.sock$/;
const FILE_NAME =
  /\.(conf|cfg|cnf|ini|ya?ml|json|toml|xml|env|pem|crt|key|sh|py|js|php|rb|sql|txt|html|db|sqlite3?|log)$|(Caddy|Core)file$/;

/** A path on the host, as templates. */
export interface HostPath {
  /** For a task. */
  readonly data: string;
  /** For a unit. */
  readonly plain: string;
  /** A reboot empties the place, and Docker would make the folder again at the next start. */
  readonly volatile?: boolean;
}

interface Wanted {
  readonly writable?: boolean;
  /** Docker would make a folder if the path were missing. */
  readonly create?: boolean;
  readonly isFile?: boolean;
  /** The `user` of the service that mounts it. */
  readonly user?: ComposeNode;
}

interface Source extends Wanted {
  readonly at: ComposeNode;
  /** As Compose resolves it, or from the project's folder if it is local. */
  readonly name: string;
  readonly data: string;
  /** Where it is on this machine, if it belongs to the project. */
  readonly local?: string;
}

/** Gives each path that a Compose file names a place on the host, and the tasks that put something there. */
export class HostPaths {
  private readonly sources: Source[] = [];

  constructor(private readonly draft: Draft) {}

  add(path: Text, at: ComposeNode, wanted: Wanted): HostPath {
    const { home, templates } = this.draft;
    const fromHome = `${path.value}/`.startsWith(`${home}/`);
    if (path.value.startsWith("~")) {
      const rest = new Text(path.pin().slice(1));
      this.sources.push({ ...wanted, at, name: path.value, data: `~${templates.data(rest)}` });
      return { data: `~${templates.data(rest)}`, plain: `%h${templates.plain(rest)}` };
    }
    if (fromHome || !new RegExp(`^[/${UNSET}]`).test(path.value)) return this.addLocal(path, fromHome, at, wanted);
    const guard = ({ start }: Use): Guard => (start === 0 ? ABSOLUTE : IN_PATH);
    const data = templates.data(path, guard);
    const name = posix.normalize(path.value).replace(/(?<=.)\/$/, "");
    this.sources.push({ ...wanted, at, name, data });
    const volatile =
      wanted.create && /^(\/var)?\/run\/.|^\/tmp\/./.test(name) && !SYSTEM_PATH.test(name) && !FILE_NAME.test(name);
    return { data, plain: templates.plain(path, guard), volatile };
  }

  /** The project's folder becomes the role's home, and the folder above it becomes `parent` in there. */
  private addLocal(path: Text, fromHome: boolean, at: ComposeNode, wanted: Wanted): HostPath {
    const { home, templates, options } = this.draft;
    const local = fromHome
      ? resolve(options.folder, `.${path.value.slice(home.length)}`)
      : resolve(at.place.origin.folder, path.value);
    const name = relative(options.folder, local).replace(/(?<=^|\/)\.\.(?=\/|$)/g, "parent");
    const direct =
      !fromHome &&
      at.place.origin.folder === options.folder &&
      path.value.replace(/\/$/, "") === posix.join("/", name).replace(/^\/$/, "").replace(/^/, ".");
    const [first] = path.uses;
    let [start, rest] = [home, new Text(name && `/${name}`)];
    if (!direct) path.pin();
    else if (first?.start !== 0) rest = path.slice(1);
    else {
      const variable = templates.expression(path.slice(0, first.end), RELATIVE_OR_ABSOLUTE);
      [start, rest] = [tag(`normpath (path_join (array "${home}" ${variable}))`), path.slice(first.end)];
    }
    const data = start + templates.data(rest, IN_PATH);
    this.sources.push({ ...wanted, at, name, data, local });
    return { data, plain: start + templates.plain(rest, IN_PATH) };
  }

  /** The tasks for all of the paths, a folder's before those of what is inside it. */
  tasks(): Task[] {
    const sorted = this.sources.toSorted((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
    const distinct = sorted.filter((source) => sorted.find(({ data }) => data === source.data) === source);
    const copied: Source[] = [];
    return distinct.flatMap((source) => (source.local ? this.copy(source, copied) : this.create(source)));
  }

  private create(source: Source): Task[] {
    const { at, name, data, local } = source;
    const { draft } = this;
    const same = this.sources.filter((other) => other.data === data);
    if (name.endsWith("/docker.sock"))
      draft.warn(
        "docker-socket",
        at,
        `${name} is Docker's socket, which a Podman host does not have`,
        "mount /run/podman/podman.sock in its place, and enable podman.socket; it gives the container root on the host",
      );
    else if (name === "/etc/timezone")
      draft.warn(
        "missing-file",
        at,
        "newer systems have no /etc/timezone",
        "Podman does not start without it; remove the mount, and set Timezone=local",
      );
    if (!local && SYSTEM_PATH.test(name)) return [];
    if (source.isFile || FILE_NAME.test(name)) {
      const hint = `Podman does not start without it; put it ${local ? `at ${posix.join(draft.home, name)} ` : ""}on the host`;
      draft.warn("missing-file", at, `${name} seems to be a file, and the role does not have it`, hint);
      return [];
    }
    if (!local && !same.some(({ create }) => create)) return [];
    const file = { path: data, state: "directory", if_missing: true, ...this.ownerOf(source) };
    return [{ name: inert(`Create ${name.replaceAll(UNSET, "...") || draft.home}`), file }];
  }

  /** A service that runs as a numeric user could not write to what belongs to root. */
  private ownerOf({ data }: Source): { owner?: string; group?: string } {
    const user = this.sources.find((each) => each.data === data && each.writable && each.user)?.user?.text;
    if (!user || !/^\d+(:\d+)?$/.test(user.value)) return {};
    const [owner, group] = user.split(":").map((each) => this.draft.templates.data(each));
    return { owner, group };
  }

  private copy(source: Source, copied: Source[]): Task[] {
    const { at, name, data, local = "" } = source;
    const { draft } = this;
    const isWithin = (inner: Source, outer: Source): boolean => `${inner.local}/`.startsWith(`${outer.local}/`);
    const kind = kindOf(local);
    if (!kind) return this.create(source);
    if (copied.some((outer) => isWithin(source, outer) && data.startsWith(outer.data))) return [];
    const writable = this.sources.some(
      (other) => other.writable && other.local && (isWithin(other, source) || isWithin(source, other)),
    );
    const holdsProject =
      `${draft.options.folder}/`.startsWith(`${local}/`) || `${draft.options.root}/`.startsWith(`${local}/`);
    const files = holdsProject
      ? undefined
      : filesFor(local, `files/${name}`, MOST_FILES[writable ? "writable" : "readOnly"]);
    if (!files) {
      const why = holdsProject ? "it holds the project itself" : "it is large or cannot be read";
      draft.leaveOut(
        at,
        `the content of ./${name}`,
        `${why}; copy what the service needs to ${posix.join(draft.home, name)} on the host`,
      );
    }
    if (!files?.some(({ from }) => from)) return kind === "folder" ? this.create({ ...source, isFile: false }) : [];
    draft.files.push(...files);
    copied.push(source);

    const src = inert(kind === "folder" ? `${name}/` : name);
    const dest = kind === "folder" ? data : `${posix.dirname(data)}/`;
    const copy = {
      src,
      dest: kind === "file" && !data.endsWith(`/${inert(posix.basename(name))}`) ? data : dest,
      mode: "preserve",
    };
    const folder: Task[] =
      copy.dest === data && kind === "file"
        ? [
            {
              name: inert(`Create the folder for ${name}`),
              file: {
                path: `${posix.dirname(posix.join(draft.home, inert(name)))}`,
                state: "directory",
                if_missing: true,
              },
            },
          ]
        : [];
    if (!writable) return [...folder, { name: inert(`Copy ${name}`), copy }];
    // A container may have changed or deleted any of the files since, so copying them again could destroy its data.
    const found = draft.templates.reserve(`found_${name}`);
    draft.warn(
      "copied-once",
      at,
      `./${name} is mounted writable, so it is copied only while the host lacks it`,
      "if it is configuration that apply should keep up to date, take when and force off its copy task",
    );
    return [
      ...folder,
      { name: inert(`Look for ${name}`), stat: { path: data, get_checksum: false }, register: found },
      {
        name: inert(`Copy ${name} for the first start`),
        copy: { ...copy, ...this.ownerOf(source), force: false },
        when: `not ${found}.stat.exists`,
      },
    ];
  }
}
