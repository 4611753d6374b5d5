// What the Jinja tests and the scripts that ask the real Ansible share.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const FOLDER = fileURLToPath(new URL(".", import.meta.url));
export const EXPECTED = `${FOLDER}expected.json`;

/** Each line of cases.txt is a template, with ⏎ for a line break. One that starts with `string: ` is a string in YAML. */
export function readCases() {
  return readFileSync(`${FOLDER}cases.txt`, "utf8")
    .split("\n")
    .filter((line) => line !== "" && !line.startsWith("== "))
    .map((line) => ({
      line,
      isString: line.startsWith("string: "),
      text: line.replace(/^string: /, "").replaceAll("⏎", "\n"),
    }));
}
