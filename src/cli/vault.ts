import { isUtf8 } from "node:buffer";
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { Diagnostics, Problem } from "../common/diagnostic.js";
import type { Source } from "../common/source.js";
import { encryptVault, isVault } from "../formats/vault.js";
import type { VaultKey } from "../project/keyring.js";
import { Keyring } from "../project/keyring.js";
import { decodeText, kindOf, readBytes } from "../project/text-file.js";
import { inEditor } from "./editor.js";
import type { VaultFlags } from "./flags.js";
import { writeResult } from "./output/file.js";
import { err } from "./output/terminal.js";
import { askTerminal, vaultOptions } from "./prompt.js";

export interface VaultCommandFlags extends VaultFlags {
  readonly output?: string;
  readonly encryptVaultId?: string;
  readonly name?: string;
  readonly stdinName?: string;
}

/** With no password from a flag or the environment, one is asked for. */
async function keyringFor(flags: VaultCommandFlags, confirm: boolean): Promise<Keyring> {
  const keyring = new Keyring(await vaultOptions(flags, confirm));
  return keyring.keys.length > 0 ? keyring : new Keyring(await vaultOptions({ askVaultPass: true }, confirm));
}

function encryptionKey({ keys }: Keyring, { encryptVaultId }: VaultCommandFlags): VaultKey {
  const ids = [...new Set(keys.map(({ id }) => id))];
  const key = keys.find(({ id }) => id === (encryptVaultId ?? (ids.length === 1 ? ids[0] : undefined)));
  if (key) return key;
  throw new Problem("usage", "say which password to encrypt with", {
    hint: `give --encrypt-vault-id with one of: ${ids.join(", ")}`,
  });
}

function read(path: string): Buffer {
  return path === "-" ? readFileSync(0) : readBytes(path);
}

/** No file is written until all have been converted. */
function convert(
  files: readonly string[],
  { output }: VaultCommandFlags,
  change: (data: Buffer, path: string) => Buffer | string,
): void {
  if (output !== undefined && output !== "-" && files.length > 1)
    throw new Problem("usage", "--output takes one file's result");
  const results = files.map((path) => change(read(path), path));
  for (const [index, result] of results.entries()) writeResult(output ?? files[index] ?? "-", result, "private");
}

function asVault(data: Buffer, path: string): Source {
  const source =
    isUtf8(data) || data.readUInt8(0) > 0xfd ? new Diagnostics().attempt(() => decodeText(data, path)) : undefined;
  if (source && isVault(source.text)) return source;
  throw new Problem("vault", `${path} is not a vault`, { hint: "tsdeploy vault encrypt makes it one" });
}

export async function encrypt(files: readonly string[], flags: VaultCommandFlags): Promise<void> {
  const key = encryptionKey(await keyringFor(flags, true), flags);
  convert(files, flags, (data, path) => {
    if (isVault(data)) throw new Problem("vault", `${path} is a vault already`);
    return encryptVault(data, key.password(), key.id);
  });
}

export async function decrypt(files: readonly string[], flags: VaultCommandFlags): Promise<void> {
  const keyring = await keyringFor(flags, false);
  convert(files, flags, (data, path) => keyring.open(asVault(data, path)));
}

export async function encryptString(text: string | undefined, flags: VaultCommandFlags): Promise<void> {
  const key = encryptionKey(await keyringFor(flags, true), flags);
  const typed = text ?? (process.stdin.isTTY ? await askTerminal("Value: ", true) : undefined);
  const name = flags.name ?? flags.stdinName;
  const vault = encryptVault(typed === undefined ? read("-") : Buffer.from(typed), key.password(), key.id);
  process.stdout.write(
    `${name === undefined ? "" : `${name}: `}!vault |\n${vault.replace(/^(?=.)/gm, " ".repeat(10))}`,
  );
}

export async function edit(path: string, flags: VaultCommandFlags): Promise<void> {
  const source = existsSync(path) ? asVault(read(path), path) : undefined;
  const keyring = await keyringFor(flags, !source);
  const before = source && keyring.open(source);
  const opened = source && flags.encryptVaultId === undefined ? keyring.unlock(source.text) : undefined;
  const key = opened?.key ?? encryptionKey(keyring, flags);
  // A password that cannot be read must not come to light after the editing.
  const password = key.password();
  if (!source && kindOf(dirname(path)) !== "folder")
    throw new Problem("file", `cannot write ${path}: its folder does not exist`);
  const after = await inEditor(before ?? Buffer.alloc(0), basename(path));
  if (before?.equals(after) && opened) err.line(`${path} is unchanged`);
  else writeResult(path, encryptVault(after, password, opened ? opened.id : key.id), "keep");
}
