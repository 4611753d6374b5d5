import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../src/common/package-root.js";

/** The fenced blocks of a page. */
export function blocksOf(page) {
  const text = readFileSync(join(packageRoot, page), "utf8");
  return [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));
}
