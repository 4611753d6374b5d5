import { createHash, createHmac } from "node:crypto";
import { readFileSync } from "node:fs";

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

function matches(pattern: string, name: string): boolean {
  const [, salt, hash] = /^\|1\|([^|]+)\|(.+)$/.exec(pattern) ?? [];
  if (salt !== undefined) return createHmac("sha1", Buffer.from(salt, "base64")).update(name).digest("base64") === hash;
  const glob = pattern
    .replace(/[^\w*?]/g, "\\$&")
    .replaceAll("*", ".*")
    .replaceAll("?", ".");
  return new RegExp(`^${glob}$`, "i").test(name);
}

/** The entries of one known_hosts text that apply to `name`. Certificate authorities are not keys of the host. */
export function parseKnownHosts(text: string, file: string, name: string): KnownKey[] {
  return text.split("\n").flatMap((line, index) => {
    const [, marker, hosts, type, key] = /^\s*(?:(@\S+)\s+)?([^#@\s]\S*)\s+(\S+)\s+(\S+)/.exec(line) ?? [];
    if (!hosts || !type || !key || (marker !== undefined && marker !== "@revoked")) return [];
    const patterns = hosts.split(",");
    const excluded = patterns.some((pattern) => pattern.startsWith("!") && matches(pattern.slice(1), name));
    if (excluded || !patterns.some((pattern) => matches(pattern, name))) return [];
    return { type, key: Buffer.from(key, "base64"), revoked: marker !== undefined, place: `${file}:${index + 1}` };
  });
}

/** A file that cannot be read vouches for nobody. */
export function readKnownHosts(files: readonly string[], name: string): KnownKey[] {
  return files.flatMap((file) => {
    try {
      return parseKnownHosts(readFileSync(file, "utf8"), file, name);
    } catch {
      return [];
    }
  });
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
