import { dirname } from "node:path";
import { expect } from "vitest";
import { quote } from "../../src/formats/shell.js";
import { blocksOf, fileIn } from "./docs.js";

export const TUTORIAL = blocksOf("docs/tutorial.md");

/**
 * Does what a page's blocks say. An `sh` block is run, a block that names a file is written, and each line of a `text` block must be in
 * the output of the script before it. Only a script whose output is shown may fail. `shell` gets each script, and whether that is the first.
 */
export async function follow(blocks, shell) {
  let output = "";
  for (const [index, { language, code }] of blocks.entries()) {
    if (language === "text") {
      for (const line of code.trimEnd().split("\n")) expect.soft(output, output).toContain(line);
      continue;
    }
    const path = fileIn(code);
    if (language !== "sh" && !path) continue;
    const script =
      language === "sh" ? code : `mkdir -p ${quote(dirname(path))}; printf %s ${quote(code)} > ${quote(path)}`;
    const result = await shell(script, index === 0);
    if (blocks[index + 1]?.language !== "text") expect(result.status, result.output).toBe(0);
    if (language === "sh") output = result.output;
  }
}

/** Does all that the tutorial says but its last block, which removes the host. Each of its scripts must succeed. */
export const followTutorial = (shell) =>
  follow(TUTORIAL.slice(0, -1), async (script, first) => {
    const result = await shell(script, first);
    expect(result.status, result.output).toBe(0);
    return result;
  });
