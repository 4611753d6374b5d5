import { createHash, createHmac, pbkdf2Sync } from "node:crypto";
import { Problem } from "../common/diagnostic.js";

/** PostgreSQL would cut a longer name short, and the next run would not find it. */
export function identifier(name: string): string {
  if (Buffer.byteLength(name) > 63) throw new Problem("sql-name", `"${name}" is longer than PostgreSQL's 63 bytes`);
  return `"${name.replaceAll('"', '""')}"`;
}

/** The E form means the same whatever `standard_conforming_strings` is. */
export function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, "$&$&")}'`;
}

/** What PostgreSQL stores for a password (RFC 5803). Sending this keeps the password out of its log. */
export function scramVerifier(password: string, salt: Buffer, iterations = 4096): string {
  const salted = pbkdf2Sync(password.normalize("NFKC"), salt, iterations, 32, "sha256");
  const key = (label: string): Buffer => createHmac("sha256", salted).update(label).digest();
  const stored = createHash("sha256").update(key("Client Key")).digest("base64");
  return `SCRAM-SHA-256$${iterations}:${salt.toString("base64")}$${stored}:${key("Server Key").toString("base64")}`;
}

export function isVerifier(text: string): boolean {
  return /^(md5[\da-f]{32}|SCRAM-SHA-256\$\d+:.+\$.+:.+)$/.test(text);
}

export function passwordMatches(password: string, user: string, stored: string): boolean {
  if (isVerifier(password)) return password === stored;
  const [, iterations, salt] = /^SCRAM-SHA-256\$(\d{1,6}):([^$]+)\$/.exec(stored) ?? [];
  if (salt !== undefined) return scramVerifier(password, Buffer.from(salt, "base64"), Number(iterations)) === stored;
  return (
    stored ===
    `md5${createHash("md5")
      .update(password + user)
      .digest("hex")}`
  );
}
