import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../src/common/package-root.js";

const read = (page) => readFileSync(join(packageRoot, page), "utf8");
const fenced = (text) =>
  [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({ language, code }));

/** The fenced blocks of a page. */
export const blocksOf = (page) => fenced(read(page));

/** The example with which a page opens: its blocks up to the first that shows a command's output, if that comes before any section. */
export function openingOf(page) {
  const blocks = fenced(read(page).split("\n## ")[0]);
  const output = blocks.findIndex(({ language }, index) => language === "text" && blocks[index - 1]?.language === "sh");
  return blocks.slice(0, output + 1);
}

/** The path in a block's first line, if the block is a file for the reader to write. */
export const fileIn = (code) => /^# (\S+\.\w+)\n/.exec(code)?.[1];
