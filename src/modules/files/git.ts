import { posix } from "node:path";
import { unescape as decode } from "node:querystring";
import { Problem } from "../../common/diagnostic.js";
import { type Maybe, UNKNOWN } from "../../common/value.js";
import { foldersOf, homeAround } from "../../formats/quadlet/names.js";
import { lines, quote, type Script, sh } from "../../formats/shell.js";
import { predict, properties } from "../../host/probe.js";
import { pathAt } from "../../host/probes/paths.js";
import type { Change, Effects, HostContext, Module } from "../module.js";
import { follow, inheritedAttributes, tidy } from "../support/attributes.js";
import { BeyondUs } from "../support/beyond-us.js";
import { shownUrl } from "../support/curl.js";
import { differences } from "../support/differences.js";
import { ensureDirectory, pathNeeds, wrongType } from "../support/paths.js";
import { asUser, hasProgram, outputOf, requireProgram, running } from "../support/programs.js";
import { temporary, undoNewFolder } from "../support/replace.js";

interface Args {
  readonly repo: string;
  readonly dest: string;
  readonly version?: string;
  readonly remote?: string;
  readonly depth?: number;
  readonly force?: boolean;
  readonly update?: boolean;
  readonly recursive?: boolean;
  readonly single_branch?: boolean;
  readonly key_file?: string;
  readonly accept_hostkey?: boolean;
  readonly accept_newhostkey?: boolean;
}

/** What the task's `version` stands for. A commit has no `ref`, and may be abbreviated. */
interface Revision {
  readonly commit: string;
  readonly ref?: string;
}

/** A checkout on the host. `branch` is empty where HEAD is detached. */
interface Checkout {
  readonly commit: string;
  readonly branch: string;
  readonly url: string;
  readonly modified: boolean;
}

const LOGIN = /^(https?:\/\/)([^/@]+)@/;

export const git: Module<Args> = {
  names: ["git"],
  collection: "ansible.builtin",
  needs: ({ dest }) => [hasProgram("git"), ...(dest === undefined ? [] : pathNeeds(tidy(dest)))],
  *plan(args, host): Effects {
    const { path: dest, entry } = follow(tidy(args.dest), host);
    if (entry && entry.type !== "directory") throw wrongType(dest, entry, "directory");
    if (foldersOf(homeAround(dest)).quadlets.some((folder) => `${dest}/`.startsWith(`${folder}/`)))
      throw new BeyondUs("unsupported", `the Quadlets in ${dest} would be written unchecked`, {
        hint: "install them with the module quadlet",
      });
    // Ansible stores the login in the checkout, and a later command may count on that.
    if (host.asAnsible && LOGIN.test(args.repo))
      throw new BeyondUs("unsupported", "the repository's URL holds a login");
    const ready = requireProgram("git", host);
    const current = ready && entry ? checkoutAt(dest, args, host) : undefined;
    const before = current?.commit ?? null;
    if (current && args.update === false) return { result: { before, after: before } };
    if (current?.modified && !args.force)
      throw new Problem("modified", `${dest} has changes that are not committed`, {
        hint: "force: true moves them to git's stash",
      });

    const wanted = ready ? resolve(args, host) : undefined;
    const change = current
      ? update(dest, current, wanted, args, host)
      : yield* clone(dest, entry !== null, wanted, args, host);
    if (!change) return { result: { before, after: before, remote_url_changed: false } };
    yield { ...change, run: lines(host.environment, access(args), change.run), contents: true, opaque: true };
    const result = (after: Maybe<string>) => ({
      before,
      after,
      remote_url_changed: current !== undefined && !sameUrl(current, args),
    });
    return {
      result: result(wanted?.ref ? wanted.commit : UNKNOWN),
      afterwards: (_, replies) => result(replies.at(-1)?.stdout.toString().trim() ?? ""),
    };
  },
};

function urlOf({ repo }: Args): string {
  return repo.replace(/^\//, "file:///").replace(LOGIN, "$1");
}

function sameUrl({ url }: Checkout, args: Args): boolean {
  const [a, b] = [urlOf({ ...args, repo: url }), urlOf(args)].map((each) => each.replace(/\/+$/, ""));
  return a === b;
}

/** Sets how git signs in. A login goes through the environment. With `looking`, a new host key is not stored. */
function access({ repo, key_file, accept_hostkey, accept_newhostkey }: Args, looking = false): Script {
  const accepts = accept_hostkey || accept_newhostkey;
  const ssh = [
    ...(key_file === undefined ? [] : ["-i", key_file, "-o", "IdentitiesOnly=yes"]),
    ...(accepts ? ["-o", `StrictHostKeyChecking=${accept_hostkey ? "no" : "accept-new"}`] : []),
    ...(accepts && looking ? ["-o", "UserKnownHostsFile=/dev/null ~/.ssh/known_hosts"] : []),
  ];
  const [, scheme, login] = LOGIN.exec(repo) ?? [];
  const basic = login && Buffer.from(decode(login.includes(":") ? login : `${login}:`)).toString("base64");
  const server = `${scheme}${repo.replace(LOGIN, "").split("/")[0]}`;
  return lines(
    sh`export GIT_TERMINAL_PROMPT=0 GIT_OPTIONAL_LOCKS=0; umask 022`,
    ssh.length > 0 && sh`export GIT_SSH_COMMAND=${`ssh ${ssh.map(quote).join(" ")}`}`,
    basic !== undefined &&
      sh`export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=${`http.${server}.extraHeader`} GIT_CONFIG_VALUE_0=${`Authorization: Basic ${basic}`}`,
  );
}

/** Undefined for a folder that is empty, or that cannot be read before earlier changes have run. */
function checkoutAt(dest: string, args: Args, host: HostContext): Checkout | undefined {
  const script = sh`[ -d ${dest} ] || exit 0; cd ${dest}; export GIT_OPTIONAL_LOCKS=0
    [ -e .git ] || { [ -z "$(ls -A)" ] || { echo "it is neither empty nor a checkout" >&2; exit 1; }; exit 0; }
    commit=$(git rev-parse HEAD); changes=$(git status --porcelain --untracked-files=no)
    printf 'commit=%s\nbranch=%s\nurl=%s\nmodified=%s\n' "$commit" "$(git symbolic-ref --quiet --short HEAD)" \
      "$(git config --get ${`remote.${args.remote ?? "origin"}.url`})" "\${changes:+yes}"`;
  if ([...host.foreseen(pathAt()).keys()].some((path) => path.startsWith(`${dest}/`))) host.later();
  const said = outputOf(running(script, host), `cannot read the checkout in ${dest}`, host);
  const { commit, branch = "", url = "", modified } = properties(said?.toString() ?? "");
  return commit === undefined ? undefined : { commit, branch, url, modified: modified === "yes" };
}

/** Asks the server. A branch counts before a tag, and either before a commit. */
function resolve(args: Args, host: HostContext): Revision | undefined {
  const { version = "HEAD" } = args;
  if (/^[\da-f]{40}([\da-f]{24})?$/.test(version)) return { commit: version };
  const refs =
    version === "HEAD" ? ["HEAD"] : [`refs/heads/${version}`, `refs/tags/${version}^{}`, `refs/tags/${version}`];
  const script = lines(access(args, true), sh`cd /; git ls-remote --symref -- ${urlOf(args)} ${refs}`);
  const said = outputOf(running(script, host), `cannot ask ${shownUrl(args.repo)} for ${version}`, host)?.toString();
  if (said === undefined) return undefined;
  const commits = new Map([...said.matchAll(/^([\da-f]+)\t(.*)$/gm)].map(([, commit = "", ref]) => [ref, commit]));
  const ref = refs.find((each) => commits.has(each));
  if (ref)
    return { commit: commits.get(ref) ?? "", ref: /^ref: (\S+)\tHEAD$/m.exec(said)?.[1] ?? ref.replace("^{}", "") };
  if (/^[\da-f]{4,}$/.test(version)) return { commit: version };
  host.missing(`${shownUrl(args.repo)} has no branch or tag "${version}"`);
  return undefined;
}

function branchOf(revision: Revision | undefined): string {
  return /^refs\/heads\/(.*)/.exec(revision?.ref ?? "")?.[1] ?? "";
}

function submodules({ recursive = true }: Args): Script {
  return recursive
    ? sh`[ ! -f .gitmodules ] || { git submodule --quiet sync; git submodule --quiet update --init --recursive; }`
    : sh``;
}

/** Fetches a revision into the checkout that is the working folder, checks it out, and prints its commit. */
function switchTo(revision: Revision | undefined, args: Args): Script {
  const { commit = "", ref } = revision ?? {};
  const [remote, branch] = [args.remote ?? "origin", branchOf(revision)];
  const depth = args.depth !== undefined && ref !== undefined && `--depth=${args.depth}`;
  const refspec = branch ? `+${ref}:refs/remotes/${remote}/${branch}` : `+${ref}:${ref}`;
  const has = sh`git cat-file -e ${`${commit}^{commit}`} 2> /dev/null`;
  return lines(
    ref === undefined
      ? sh`${has} || git fetch --quiet --tags -- ${remote}; ${has} || git fetch --quiet -- ${remote} ${commit}`
      : sh`git fetch --quiet ${depth} -- ${remote} ${refspec}`,
    sh`git checkout --quiet ${branch ? ["-B", branch] : "--detach"} ${commit} --`,
    branch !== "" && sh`git branch --quiet ${`--set-upstream-to=${remote}/${branch}`} 2> /dev/null || true`,
    sh`{ :; ${submodules(args)}
      } >&2; git rev-parse HEAD`,
  );
}

/** The clone is made beside its place, so one that fails leaves nothing. An empty folder that is there stays, with its owner and mode. */
function* clone(
  dest: string,
  exists: boolean,
  wanted: Revision | undefined,
  args: Args,
  host: HostContext,
): Effects<Change> {
  const parent = posix.dirname(dest);
  if (!follow(parent, host).entry) yield* ensureDirectory(parent, {}, host);
  const work = temporary(exists ? `${dest}/clone` : dest);
  const name = wanted?.ref?.replace(/^refs\/\w+\//, "");
  const options = [
    name !== undefined && name !== "HEAD" && `--branch=${name}`,
    name !== undefined && args.depth !== undefined && `--depth=${args.depth}`,
    args.single_branch === true && "--single-branch",
  ];
  const fresh = undoNewFolder(dest);
  const entry = {
    type: "directory",
    size: 0,
    ...inheritedAttributes(follow(parent, host).entry, 0o755, host),
  } as const;
  return {
    action: exists ? "update" : "create",
    kind: "directory",
    id: dest,
    reason: `a clone of ${shownUrl(args.repo)}`,
    diff: { attributes: differences({}, { commit: wanted?.commit ?? UNKNOWN }) },
    run: lines(
      sh`work=${work}; rm -rf -- "$work"; trap 'rm -rf -- "$work"' EXIT`,
      sh`git -c advice.detachedHead=false clone --quiet ${`--origin=${args.remote ?? "origin"}`} ${options} -- ${urlOf(args)} "$work"; cd "$work"`,
      switchTo(wanted, args),
      exists ? sh`find . -mindepth 1 -maxdepth 1 -exec mv -t ${dest} -- {} +` : sh`mv -T -- "$work" ${dest}`,
    ),
    undo: exists
      ? {
          ...fresh,
          keep: sh`mkdir "$kept.folder"; chown --reference=${dest} "$kept.folder"; chmod --reference=${dest} "$kept.folder"`,
          restore: sh`[ -e ${dest} ] && [ -z "$(ls -A -- ${dest})" ] || { (${fresh.restore}); cp -aT -- "$kept.folder" ${dest}; }`,
        }
      : { ...fresh, restore: lines(sh`rm -rf --one-file-system -- ${work}`, fresh.restore) },
    predicts: exists ? [] : [predict(pathAt(dest), entry)],
  };
}

/** Undefined if the checkout is as wanted. Changes that are not committed go to the stash, and an undo takes them out again. */
function update(
  dest: string,
  current: Checkout,
  wanted: Revision | undefined,
  args: Args,
  host: HostContext,
): Change | undefined {
  const { remote = "origin" } = args;
  const moved = !wanted || !current.commit.startsWith(wanted.commit);
  const attributes = differences(
    { commit: current.commit, branch: current.branch || undefined, url: shownUrl(current.url) },
    {
      commit: moved ? (wanted?.commit ?? UNKNOWN) : undefined,
      branch: branchOf(wanted) || undefined,
      url: sameUrl(current, args) ? undefined : shownUrl(args.repo),
    },
  );
  if (attributes.length === 0 && !current.modified) return undefined;
  const note = `tsdeploy: changes to ${current.commit}`;
  const setUrl = (url: string): Script | false =>
    !sameUrl(current, args) && sh`git config ${`remote.${remote}.url`} ${url}`;
  return {
    action: "update",
    kind: "directory",
    id: dest,
    reason: current.modified ? "its changes that are not committed go to git's stash" : undefined,
    diff: { attributes },
    run: lines(
      sh`cd ${dest}`,
      // A commit that was made on the host may have no other copy.
      moved &&
        sh`[ -z "$(git rev-list -n 1 HEAD --not --remotes --tags)" ] || git branch --force ${`tsdeploy-kept-${current.commit.slice(0, 12)}`}`,
      current.modified &&
        sh`git -c user.name=tsdeploy -c user.email=tsdeploy@localhost stash push --quiet --message ${note}`,
      setUrl(urlOf(args)),
      switchTo(wanted, args),
    ),
    undo: {
      restore: asUser(
        host.user,
        lines(
          sh`cd ${dest}; umask 022`,
          setUrl(current.url),
          sh`git checkout --quiet ${current.branch ? ["-B", current.branch] : "--detach"} ${current.commit} --`,
          submodules(args),
          current.modified &&
            sh`case $(git stash list -n 1) in *${note}) [ -n "$(git status --porcelain --untracked-files=no)" ] || git stash pop --quiet --index ;; esac`,
        ),
      ),
    },
  };
}
