import { gzipSync } from "node:zlib";
import type { Resource } from "./config.js";

/** The shortest data URL for some bytes. It says so if it has compressed them. */
export function toDataUrl(bytes: Buffer, mayCompress: boolean): Pick<Resource, "source" | "compression"> {
  const escaped = `data:,${bytes.toString("latin1").replace(/[^\w.~-]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`)}`;
  const base64 = (data: Buffer): string => `data:;base64,${data.toString("base64")}`;
  const plain = base64(bytes).length < escaped.length ? base64(bytes) : escaped;
  const packed = mayCompress ? base64(gzipSync(bytes, { level: 9 })) : plain;
  return packed.length + 4 < plain.length ? { source: packed, compression: "gzip" } : { source: plain };
}

/** Undefined if it is no sound data URL. */
export function fromDataUrl(url: string): Buffer | undefined {
  const [, base64, body] = /^data:[^,]*?(;base64)?,(.*)$/s.exec(url) ?? [];
  if (body === undefined) return undefined;
  if (base64) return /^[A-Za-z\d+/\r\n]*={0,2}\s*$/.test(body) ? Buffer.from(body, "base64") : undefined;
  if (/%(?![\da-f]{2})|[^\w;/?:@&=+$,.!~*'()%-]/i.test(body)) return undefined;
  return Buffer.from(
    body.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16))),
    "latin1",
  );
}
