import { createCipheriv, createDecipheriv, createHmac, pbkdf2Sync, randomBytes, timingSafeEqual } from "node:crypto";
import { Problem } from "../common/diagnostic.js";

// Ansible Vault 1.1 and 1.2: AES-256-CTR and an HMAC, with keys from PBKDF2, written in hexadecimal twice over.

const MAGIC = "$ANSIBLE_VAULT;";

export interface Envelope {
  /** Only 1.2 has one. It says which password to try first. */
  readonly id?: string;
  readonly salt: Buffer;
  readonly mac: Buffer;
  readonly ciphertext: Buffer;
}

export function isVault(data: string | Buffer): boolean {
  return data.slice(0, 32).toString().trimStart().startsWith(MAGIC);
}

export function parseVault(text: string): Envelope {
  const [header = "", ...rest] = text.trim().split(/\s*\n\s*/);
  const [magic, version, cipher, id] = header.split(";");
  if (`${magic};` !== MAGIC) throw new Problem("vault", `a vault starts with ${MAGIC}`);
  if ((version !== "1.1" && version !== "1.2") || cipher !== "AES256")
    throw new Problem("vault", "only versions 1.1 and 1.2 of the vault format are supported, with AES256", {
      hint: "after !vault, write | and indent the lines",
    });
  const body = rest.join("");
  const parts = /^[\da-f]*$/i.test(body) ? Buffer.from(body, "hex").toString("latin1").split("\n") : [];
  const [salt, mac, ciphertext] = parts.map((part) => Buffer.from(part, "hex"));
  if (parts.length !== 3 || !salt || mac?.length !== 32 || !ciphertext?.length || ciphertext.length % 16 !== 0)
    throw new Problem("vault", "this vault is damaged or cut short", { hint: "restore it from version control" });
  return { id, salt, mac, ciphertext };
}

function keysFrom(password: Buffer, salt: Buffer): { key: Buffer; iv: Buffer; sign(data: Buffer): Buffer } {
  const derived = pbkdf2Sync(password, salt, 10_000, 80, "sha256");
  return {
    key: derived.subarray(0, 32),
    iv: derived.subarray(64),
    sign: (data) => createHmac("sha256", derived.subarray(32, 64)).update(data).digest(),
  };
}

/** Undefined if the password is not the one, or the vault has been altered. */
export function decryptVault({ salt, mac, ciphertext }: Envelope, password: Buffer): Buffer | undefined {
  const { key, iv, sign } = keysFrom(password, salt);
  if (!timingSafeEqual(sign(ciphertext), mac)) return undefined;
  const padded = createDecipheriv("aes-256-ctr", key, iv).update(ciphertext);
  return padded.subarray(0, padded.length - (padded.at(-1) ?? 0));
}

export function encryptVault(plain: Buffer, password: Buffer, id?: string, salt: Buffer = randomBytes(32)): string {
  const { key, iv, sign } = keysFrom(password, salt);
  const padding = 16 - (plain.length % 16);
  const ciphertext = createCipheriv("aes-256-ctr", key, iv).update(
    Buffer.concat([plain, Buffer.alloc(padding, padding)]),
  );
  const body = Buffer.from(
    [salt, sign(ciphertext), ciphertext].map((part) => part.toString("hex")).join("\n"),
  ).toString("hex");
  const header = id === undefined || id === "default" ? `${MAGIC}1.1;AES256` : `${MAGIC}1.2;AES256;${id}`;
  return `${header}\n${body.replace(/.{1,80}/g, "$&\n")}`;
}
