import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { gunzipSync } from "node:zlib";
import { stringify } from "yaml";
import type { Value } from "../common/value.js";
import { isMap, member, parseJson, toText } from "../common/value.js";
import { formatMode } from "../formats/mode.js";
import { fromDataUrl } from "./data-url.js";

export function isIgnition(text: string): boolean {
  if (!/^\s*\{/.test(text) || !text.includes('"ignition"')) return false;
  return /^3\.\d+\.\d+/.test(toText(member(member(parseJson(text) ?? null, "ignition") ?? null, "version") ?? null));
}

/** An Ignition config as YAML with its contents in the clear, for a diff and for finding secrets. Any other text stays as it is. */
export function inTheClear(text: string): string {
  return isIgnition(text)
    ? stringify(decode(parseJson(text) ?? null), { lineWidth: 0, blockQuote: "literal", aliasDuplicateObjects: false })
    : text;
}

function decode(part: Value): Value {
  if (Array.isArray(part)) return part.map(decode);
  if (!isMap(part)) return part;
  const { source, compression, ...rest } = part;
  const bytes = typeof source === "string" ? unpack(fromDataUrl(source), compression === "gzip") : undefined;
  const inline =
    bytes &&
    (isUtf8(bytes)
      ? inTheClear(bytes.toString())
      : `(${bytes.length} bytes with the SHA-256 ${createHash("sha256").update(bytes).digest("hex")})`);
  const entries = Object.entries(inline === undefined ? part : { ...rest, inline });
  // What names an entry comes first, so that it shows beside a change.
  entries.sort(([a], [b]) => Number(/^(path|name)$/.test(b)) - Number(/^(path|name)$/.test(a)));
  return Object.fromEntries(
    entries.map(([key, value]) => [
      key,
      key === "mode" && typeof value === "number" ? formatMode(value) : decode(value),
    ]),
  );
}

function unpack(bytes: Buffer | undefined, packed: boolean): Buffer | undefined {
  try {
    return bytes && packed ? gunzipSync(bytes, { maxOutputLength: 4 * 1024 * 1024 }) : bytes;
  } catch {
    return bytes;
  }
}
