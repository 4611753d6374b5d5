import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import type { Source } from "../common/source.js";
import { decryptVault, isVault, parseVault } from "../formats/vault.js";
import { Secrets } from "../template/secrets.js";
import { cause, decodeText, displayPath, readBytes, readText } from "./text-file.js";

export interface VaultOptions {
  /** Each is `FILE` or `ID@FILE`. A file that is executable is run, and prints the password. */
  readonly vaultIds?: readonly string[];
  /** Passwords that the caller has already. */
  readonly vaultPasswords?: readonly { readonly id?: string; readonly password: string }[];
}

export interface VaultKey {
  readonly id: string;
  password(): Buffer;
}

/** A project's vault passwords, and the secrets that they have opened. No password is read until a vault is met. */
export class Keyring {
  readonly secrets = new Secrets();
  readonly keys: readonly VaultKey[];

  /** `configured` are the ids from `ansible.cfg`. They are tried last, and not at all where the environment has some. */
  constructor({ vaultIds = [], vaultPasswords = [] }: VaultOptions = {}, configured: readonly string[] = []) {
    const { ANSIBLE_VAULT_PASSWORD_FILE: file = "", ANSIBLE_VAULT_IDENTITY_LIST: list = "" } = process.env;
    const fromEnvironment = [...list.split(",").map((each) => each.trim()), file && `default@${file}`].filter(Boolean);
    this.keys = [
      ...vaultPasswords.map(({ id = "default", password }) => this.key(id, () => Buffer.from(password))),
      ...[...new Set([...vaultIds, ...(fromEnvironment.length > 0 ? fromEnvironment : configured)])].map((written) => {
        const { id, source } = splitVaultId(written);
        return this.key(id, () => readPassword(source.replace(/^~(?=\/)/, homedir()), id));
      }),
    ];
  }

  /** As in Ansible, every password is tried, that of the vault's own id first. */
  unlock(text: string): { plain: Buffer; key: VaultKey; id?: string } {
    const envelope = parseVault(text);
    const { id } = envelope;
    for (const key of this.keys.toSorted((a, b) => Number(b.id === id) - Number(a.id === id))) {
      const plain = decryptVault(envelope, key.password());
      if (plain) return { plain, key, id };
    }
    const which = `this vault${id === undefined ? "" : ` (${id})`}`;
    if (this.keys.length > 0)
      throw new Problem("vault", `no password that was given opens ${which}`, {
        hint: "the password is another, or the vault has been altered",
      });
    throw new Problem("vault", `${which} needs a password`, {
      hint: "give --ask-vault-pass or --vault-password-file, or set ANSIBLE_VAULT_PASSWORD_FILE",
    });
  }

  /** The plain bytes of a file that is a vault. */
  open(source: Source): Buffer {
    try {
      return this.unlock(source.text).plain;
    } catch (error) {
      throw error instanceof Problem ? error.with({ span: { source, start: 0, end: 14 } }) : error;
    }
  }

  /** A text file, which may be a vault. */
  readText(path: string): Source {
    const source = readText(path);
    return isVault(source.text) ? decodeText(this.open(source), path, true) : source;
  }

  private key(id: string, read: () => Buffer): VaultKey {
    let found: Buffer | Problem | undefined;
    const load = (): Buffer | Problem => {
      try {
        const password = Buffer.from(
          read()
            .toString("latin1")
            .replace(/^[ \t\r\n]+|[ \t\r\n]+$/g, ""),
          "latin1",
        );
        this.secrets.hide(password.toString());
        return password.length > 0
          ? password
          : new Problem("vault", `the vault password${id === "default" ? "" : ` for ${id}`} is empty`);
      } catch (error) {
        if (error instanceof Problem) return error;
        throw error;
      }
    };
    return {
      id,
      password() {
        found ??= load();
        if (found instanceof Problem) throw found;
        return found;
      },
    };
  }
}

export function splitVaultId(written: string): { id: string; source: string } {
  const [, id = "default", source = ""] = /^(?:([^@/;\s]+)@)?(.*)$/s.exec(written) ?? [];
  return { id, source };
}

function readPassword(path: string, id: string): Buffer {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isFile() || !(found.mode & 0o111)) return readBytes(path);
  const args = /-client(\.\w+)?$/.test(path) ? ["--vault-id", id] : [];
  // It may ask at the terminal. If it is only a password that happens to be executable, no shell must try to run it.
  const start = readBytes(path).toString("latin1", 0, 4);
  if (!start.startsWith("#!") && !/[^ -~\t\r\n]/.test(start))
    throw new Problem("vault", `${displayPath(path)} is executable, but is no script`, {
      hint: `if it holds the password, run chmod -x on it`,
    });
  const { status, stdout, error } = spawnSync(resolve(path), args, { stdio: ["inherit", "pipe", "inherit"] });
  if (status === 0) return stdout;
  throw new Problem(
    "vault",
    `the password script ${displayPath(path)} ${error ? `cannot be run: ${cause(error)}` : `exited with status ${status}`}`,
  );
}
