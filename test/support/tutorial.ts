import { expect } from "vitest";
import { quote } from "../../src/formats/shell.js";
import { blocksOf } from "./docs.js";

export const TUTORIAL = blocksOf("docs/tutorial.md");

/** Does all that the tutorial says but its last block, which removes the host. `shell` gets each script, and whether that is the first. */
export async function followTutorial(shell) {
  let output = "";
  for (const [index, { language, code }] of TUTORIAL.slice(0, -1).entries()) {
    if (language === "text") {
      for (const line of code.trimEnd().split("\n")) expect(output).toContain(line);
      continue;
    }
    const result = await shell(
      language === "sh" ? code : `printf %s ${quote(code)} > ${/^# (.*)/.exec(code)[1]}`,
      index === 0,
    );
    expect(result.status, result.output).toBe(0);
    if (language === "sh") output = result.output;
  }
}
