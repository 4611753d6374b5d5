import { posix } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import { userNamed } from "../../host/probes/accounts.js";
import type { Module } from "../module.js";
import { entryAt, tidy } from "../support/attributes.js";
import { BeyondUs } from "../support/beyond-us.js";
import { asBytes, editFile, editNeeds, insertLines, linesOf, readFile } from "../support/edit-file.js";
import { ensureDirectory } from "../support/paths.js";
import { ownedBy } from "../support/rootless.js";

interface Args {
  readonly user: string;
  readonly key: string;
  readonly state?: "present" | "absent";
  readonly exclusive?: boolean;
  readonly key_options?: string;
  readonly comment?: string;
  readonly path?: string;
  readonly manage_dir?: boolean;
}

const KEY =
  /^\s*(?:(?!#)((?:"(?:[^"\\]|\\.)*"|[^\s"])+)\s+)??((?:ssh|ecdsa|sk|rsa|webauthn)-[\w@.-]+)\s+([A-Za-z\d+/]+=*)(?:\s+(.*?))?\s*$/;

interface Key {
  readonly data: string;
  /** With single spaces between its parts. */
  readonly line: string;
}

function parseKey(text: string, otherOptions?: string, otherComment?: string): Key | undefined {
  const [, options, type, data, comment] = KEY.exec(text) ?? [];
  return data === undefined
    ? undefined
    : { data, line: [otherOptions ?? options, type, data, otherComment ?? comment].filter(Boolean).join(" ") };
}

function wantedKeys({ key, key_options, comment }: Args): Key[] {
  const [options, remark] = [key_options, comment].map((each) => (each === undefined ? each : asBytes(each)));
  return asBytes(key)
    .split(/\r?\n/)
    .filter((line) => !/^\s*(#|$)/.test(line))
    .map((line) => {
      const parsed = parseKey(line, options, remark);
      if (parsed) return parsed;
      // The line is not quoted: it may be a private key.
      const message = "key has a line that is no public key";
      if (!/^(https?|file):/.test(line))
        throw new Problem("arguments", message, { hint: "give the text of a .pub file" });
      throw new BeyondUs("arguments", message, {
        hint: 'a URL is not fetched; keep the key in the project, and write {{file "NAME.pub"}}',
      });
    });
}

export const authorizedKey: Module<Args> = {
  names: ["authorized_key"],
  collection: "ansible.posix",
  needs: ({ user }) => (user === undefined ? [] : [userNamed(user)]),
  check(args) {
    if (wantedKeys(args).length === 0 && args.exclusive && args.state !== "absent")
      throw new Problem("arguments", "exclusive with no key would remove every key", { hint: "is a variable empty?" });
  },
  firstBoot(args, image, task) {
    const { user, state, manage_dir = true } = args;
    if (state === "absent") image.leave("what the file holds is known only on the host");
    const path = tidy(args.path ?? `${task.home(user)}/.ssh/authorized_keys`);
    const owner = { owner: user, group: image.primaryGroup(user) };
    if (manage_dir) image.addFolder(posix.dirname(path), { ...owner, mode: "0700" });
    for (const { line } of wantedKeys(args))
      image.appendTo(path, `${Buffer.from(line, "latin1")}\n`, { ...owner, mode: "0600" });
    return undefined;
  },
  *plan(args, host) {
    const { user, state, manage_dir = true } = args;
    if (!host.see(userNamed(user))) {
      host.missing(`the user "${user}" does not exist`, "create it first, with the user module");
      return {};
    }
    const path = tidy(args.path ?? `${host.home(user)}/.ssh/authorized_keys`);
    const folder = posix.dirname(path);
    host.ask(...editNeeds({ path }));
    // The user could point either at a file of root's.
    const link = [path, ...(manage_dir ? [folder] : [])].find((each) => entryAt(each, host)?.link);
    if (link !== undefined)
      throw new Problem("wrong-type", `${link} is a link, which is not followed here`, {
        hint: "give its target as path",
      });
    const owner = ownedBy(user, host);
    const entry = entryAt(path, host);
    const before = entry && readFile(path, entry, host);
    const right =
      Buffer.isBuffer(before) && edit(linesOf(before.toString("latin1")), args) === before.toString("latin1");
    if (manage_dir && state !== "absent") yield* ensureDirectory(folder, { ...owner, mode: "0700" }, host);
    const attributes = right && !manage_dir ? {} : { ...owner, mode: "0600" };
    yield* editFile({ path, create: true, state, ...attributes }, (text) => edit(linesOf(text), args), host);
    return { result: { user, path } };
  },
};

function edit(all: string[], args: Args): string {
  const wanted = [...new Map(wantedKeys(args).map((key) => [key.data, key])).values()];
  const kept = all.filter((line) => {
    const key = parseKey(line);
    const named = wanted.find(({ data }) => data === key?.data);
    if (args.state === "absent") return !named;
    return named ? named.line === key?.line : !args.exclusive;
  });
  const missing = wanted.filter(
    ({ line }) => args.state !== "absent" && !kept.some((each) => parseKey(each)?.line === line),
  );
  return missing.length > 0
    ? insertLines(
        kept,
        kept.length,
        missing.map(({ line }) => `${line}\n`),
      )
    : kept.join("");
}
