import { createHash, getHashes } from "node:crypto";
import { unescape as percentDecode } from "node:querystring";
import { Problem } from "../../common/diagnostic.js";
import type { Value, ValueMap } from "../../common/value.js";
import { isMap, toText, truthy } from "../../common/value.js";
import { shaCrypt } from "../../formats/crypt.js";
import { qualifyImage } from "../../formats/image-name.js";
import { quote } from "../../formats/shell.js";
import { escapeUnitText } from "../../formats/unit-file.js";
import type { Helper, Helpers } from "./helper.js";
import { asNumber, choose, ofText, strict } from "./helper.js";

export function percentEncode(text: string): string {
  return text.replace(/[^\w.~-]/gu, (char) => Buffer.from(char).toString("hex").toUpperCase().replace(/../g, "%$&"));
}

/** A query string, in which a space is `+`. */
export function queryString(pairs: readonly (readonly string[])[]): string {
  return pairs.map((pair) => pair.map(percentEncode).join("=").replaceAll("%20", "+")).join("&");
}

function hash(text: Value, type: Value = "sha1"): string {
  const name = toText(type)
    .toLowerCase()
    .replace("_", "-")
    .replace("blake2b", "blake2b512")
    .replace("blake2s", "blake2s256");
  if (getHashes().includes(name)) return createHash(name).update(toText(text)).digest("hex");
  throw new Problem("helper-arguments", `there is no hash "${toText(type)}"`, {
    hint: "choose from: md5, sha1, sha256, sha512",
  });
}

function passwordHash(password: Value, type: Value = "sha512", salt: Value = null, rounds: Value = 5000): string {
  if (!/^[./\dA-Za-z]{1,16}$/.test(toText(salt))) {
    throw new Problem("helper-arguments", "password_hash needs a salt of 1 to 16 letters and digits", {
      hint: 'with a random salt every run would change the password; write {{password_hash secret "sha512" "somesalt"}}',
    });
  }
  const bits = choose(type, { sha512: 512 } as const, "kind of password hash");
  return shaCrypt(bits, toText(password), toText(salt), Math.min(Math.max(asNumber(rounds), 1000), 1_000_000));
}

/** A UUID of version 5. The default namespace is Ansible's. */
function toUuid(text: Value, namespace: Value = "361E6D51-FAEC-444A-9079-341386DA8E2E"): string {
  const prefix = Buffer.from(toText(namespace).replaceAll("-", ""), "hex");
  if (prefix.length !== 16) throw new Problem("helper-arguments", "the namespace must be a UUID");
  const bytes = createHash("sha1").update(prefix).update(toText(text)).digest();
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x50, 6);
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
  return bytes.toString("hex", 0, 16).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

function encodingOf(name: Value): BufferEncoding {
  const known = { utf8: "utf8", ascii: "utf8", utf16le: "utf16le", latin1: "latin1", iso88591: "latin1" } as const;
  return choose(toText(name).toLowerCase().replace(/[-_]/g, ""), known, "encoding");
}

export function splitUrl(url: string): ValueMap {
  const [, scheme = "", netloc = "", path = "", query = "", fragment = ""] =
    /^(?:([A-Za-z][\w+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s.exec(url) ?? [];
  const [, username = null, password = null, host = "", port] =
    /^(?:([^:]*)(?::(.*))?@)?(\[.*\]|[^:]*)(?::(\d*))?$/s.exec(netloc) ?? [];
  const hostname = host.replace(/^\[|\]$/g, "").toLowerCase() || null;
  return {
    fragment,
    hostname,
    netloc,
    password,
    path,
    port: port ? Number(port) : null,
    query,
    scheme: scheme.toLowerCase(),
    username,
  };
}

const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  "'": "&#39;",
  '"': "&#34;",
};
export const escapeHtml: Helper = ofText((text) => text.replace(/[&<>'"]/g, (char) => ENTITIES[char] ?? char));

/** Text as a shell, a URL, HTML or a hash wants it. */
export const encodingHelpers: Helpers = {
  quote: ofText(quote),
  unit_escape: strict("text json?", (text, json = false) =>
    escapeUnitText(json ? JSON.stringify(toText(text)).slice(1, -1) : toText(text)),
  ),
  qualify_image: ofText(qualifyImage),
  escape: escapeHtml,
  striptags: ofText((text) =>
    Object.entries(ENTITIES)
      .reduceRight(
        (plain, [char, entity]) => plain.replaceAll(entity, char),
        text.replace(/<!--.*?-->|<.*?>/gs, "").replace(/\s+/g, " "),
      )
      .trim(),
  ),
  b64encode: strict("text encoding? urlsafe?", (text, encoding = "utf-8", urlsafe = false) => {
    const encoded = Buffer.from(toText(text), encodingOf(encoding)).toString("base64");
    return truthy(urlsafe) ? encoded.replaceAll("+", "-").replaceAll("/", "_") : encoded;
  }),
  b64decode: strict("text encoding? urlsafe?", (text, encoding = "utf-8") =>
    Buffer.from(toText(text), "base64").toString(encodingOf(encoding)),
  ),
  urlencode: strict("value", (value) =>
    isMap(value) ? queryString(Object.entries(value).map((pair) => pair.map(toText))) : percentEncode(toText(value)),
  ),
  urldecode: ofText((text) => percentDecode(text.replaceAll("+", " "))),
  urlsplit: strict("text query?", (url, part = "") =>
    part === "" ? splitUrl(toText(url)) : choose(part, splitUrl(toText(url)), "part of a URL"),
  ),
  hash: strict("text hashtype?", hash),
  md5: ofText((text) => hash(text, "md5")),
  sha1: ofText(hash),
  checksum: ofText(hash),
  password_hash: strict("password hashtype? salt? rounds?", passwordHash),
  to_uuid: strict("text namespace?", toUuid),
};
