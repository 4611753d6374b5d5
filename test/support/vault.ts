import { encryptVault } from "../../src/formats/vault.js";

export const seal = (text, password, id = undefined) => encryptVault(Buffer.from(text), Buffer.from(password), id);

/** A line of YAML that sets a variable to a `!vault` value. */
export const sealedValue = (name, text, password, id = undefined) =>
  `${name}: !vault |\n${seal(text, password, id).replace(/^(?=.)/gm, "  ")}`;
