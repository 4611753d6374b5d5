import { readFileSync, statSync } from "node:fs";
import { isAbsolute, relative } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { MAX_TEXT } from "../common/limits.js";
import type { Source } from "../common/source.js";

const CAUSES: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it does not exist",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ELOOP: "its links form a loop",
};

/** A path as the user would type it. */
export function displayPath(path: string): string {
  const short = relative(process.cwd(), path) || ".";
  return short.startsWith("../../") && isAbsolute(path) ? path : short;
}

/** Why a file operation failed, in words. */
export function cause(error: unknown): string {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return CAUSES[code] ?? message;
}

export function kindOf(path: string): "file" | "folder" | undefined {
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    return found && (found.isDirectory() ? "folder" : "file");
  } catch {
    return undefined;
  }
}

export function readBytes(path: string): Buffer {
  try {
    if (statSync(path).size > MAX_TEXT) throw new Error("it is larger than 64 MiB");
    return readFileSync(path);
  } catch (error) {
    throw new Problem("file", `cannot read ${displayPath(path)}: ${cause(error)}`);
  }
}

export function readText(path: string): Source {
  return decodeText(readBytes(path), path);
}

/** The one place that decodes the user's text: UTF-8, or UTF-16 with its mark. CRLF becomes LF. */
export function decodeText(bytes: Buffer, path: string, secret?: boolean): Source {
  const mark = bytes.toString("hex", 0, 2);
  const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
  const decode = (fatal: boolean): string => new TextDecoder(encoding, { fatal }).decode(bytes).replace(/\r\n?/g, "\n");
  const source = { path: displayPath(path), text: decode(false), secret };
  const start = source.text.search(/[\0\uFFFD]/);
  if (start < 0) return source;
  try {
    if (!decode(true).includes("\0")) return source;
  } catch {
    // It is reported below, at the first character that could not be decoded.
  }
  const why = bytes.includes(0)
    ? "it is binary, or UTF-16 with no byte-order mark"
    : encoding === "utf-8"
      ? "it seems to be in a legacy code page, such as Windows-1252"
      : "its UTF-16 is damaged";
  throw new Problem("encoding", `this file is not UTF-8 text: ${why}`, {
    span: { source, start, end: start + 1 },
    hint: "save it as UTF-8",
  });
}
