import { Problem } from "../../common/diagnostic.js";
import { toText, Unknown } from "../../common/value.js";
import { decryptVault, encryptVault, isVault, parseVault } from "../../formats/vault.js";
import { type Helpers, scoped } from "../helpers/helper.js";
import { randomFrom } from "./random.js";

/** The filters that encrypt and decrypt with a password that the template gives. */
export const vaultFilters: Helpers = {
  vault: scoped("text secret salt? vault_id? wrap_object?", ([text = null, secret = null, salt = null, id], caller) => {
    const random = salt === null ? randomFrom(null, caller) : undefined;
    if (random instanceof Unknown) return random;
    const bytes = random ? Buffer.from(Array.from({ length: 32 }, () => random.below(256))) : Buffer.from(toText(salt));
    return encryptVault(Buffer.from(toText(text)), Buffer.from(toText(secret)), toText(id ?? "filter_default"), bytes);
  }),
  unvault: scoped("text secret vault_id?", ([text = null, secret = null], { scope }) => {
    if (!isVault(toText(text))) return text;
    const plain = decryptVault(parseVault(toText(text)), Buffer.from(toText(secret)))?.toString();
    if (plain === undefined) throw new Problem("vault", "the password that unvault was given does not open this vault");
    scope.secrets.hide(plain);
    return plain;
  }),
};
