import { createHash, createHmac, randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";

export interface KnownKey {
  readonly type: string;
  readonly key: Buffer;
  readonly revoked: boolean;
  /** `file:line` */
  readonly place: string;
}

/** The name under which OpenSSH files a host. */
export function knownName(host: string, port: number): string {
  return (port === 22 ? host : `[${host}]:${port}`).toLowerCase();
}

function matches(pattern: string, name: string, flags: string): boolean {
  const [, salt, hash] = /^\|1\|([^|]+)\|(.+)$/.exec(pattern) ?? [];
  if (salt !== undefined) return hashName(name, Buffer.from(salt, "base64")) === hash;
  const glob = pattern
    .replace(/[^\w*?]/g, "\\$&")
    .replaceAll("*", ".*")
    .replaceAll("?", ".");
  return new RegExp(`^${glob}$`, flags).test(name);
}

function hashName(name: string, salt: Buffer): string {
  return createHmac("sha1", salt).update(name).digest("base64");
}

/** OpenSSH's patterns: one must match, and none that starts with `!` may. */
export function matchesList(patterns: readonly string[], name: string, flags = "i"): boolean {
  const excluded = patterns.some((pattern) => pattern.startsWith("!") && matches(pattern.slice(1), name, flags));
  return !excluded && patterns.some((pattern) => matches(pattern, name, flags));
}

/** The entries of one known_hosts text that apply to `name`. Certificate authorities are not keys of the host. */
export function parseKnownHosts(text: string, file: string, name: string): KnownKey[] {
  return text.split("\n").flatMap((line, index) => {
    const [, marker, hosts, type, key] = /^\s*(?:(@\S+)\s+)?([^#@\s]\S*)\s+(\S+)\s+(\S+)/.exec(line) ?? [];
    if (!hosts || !type || !key || (marker !== undefined && marker !== "@revoked")) return [];
    if (!matchesList(hosts.split(","), name)) return [];
    return { type, key: Buffer.from(key, "base64"), revoked: marker !== undefined, place: `${file}:${index + 1}` };
  });
}

/** A file that cannot be read vouches for nobody. */
function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return "";
  }
}

export function readKnownHosts(files: readonly string[], name: string): KnownKey[] {
  return files.flatMap((file) => parseKnownHosts(readOrEmpty(file), file, name));
}

export type Verdict = { kind: "trusted" | "unknown" } | { kind: "changed" | "revoked"; place: string };

export function judge(known: readonly KnownKey[], offered: Buffer): Verdict {
  const same = known.filter(({ key }) => key.equals(offered));
  const revoked = same.find((entry) => entry.revoked);
  if (revoked) return { kind: "revoked", place: revoked.place };
  if (same.length > 0) return { kind: "trusted" };
  const other = known.find((entry) => !entry.revoked);
  return other ? { kind: "changed", place: other.place } : { kind: "unknown" };
}

export function fingerprint(key: Buffer): string {
  return `SHA256:${createHash("sha256").update(key).digest("base64").replace(/=+$/, "")}`;
}

/** Whether some certificate authority is trusted for the name. */
export function hasAuthority(files: readonly string[], name: string): boolean {
  const asKeys = (file: string): string => (readOrEmpty(file).match(/(?<=^\s*@cert-authority\s).*/gm) ?? []).join("\n");
  return files.some((file) => parseKnownHosts(asKeys(file), file, name).length > 0);
}

/** The name with which a key in SSH's own encoding starts. */
export function keyType(key: Buffer): string {
  return key.toString("latin1", 4, 4 + key.readUInt32BE(0));
}

export function addKnownHost(file: string, name: string, key: Buffer, hashed: boolean): void {
  const salt = randomBytes(20);
  const written = hashed ? `|1|${salt.toString("base64")}|${hashName(name, salt)}` : name;
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  appendFileSync(
    file,
    `${/[^\n]$/.test(readOrEmpty(file)) ? "\n" : ""}${written} ${keyType(key)} ${key.toString("base64")}\n`,
  );
}
