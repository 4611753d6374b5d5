// Evaluates the Jinja cases with Debian's Ansible, and writes what it gives to test/template/jinja/expected.json.
import { writeFileSync } from "node:fs";
import { EXPECTED, FOLDER, readCases } from "../test/template/jinja/suite.js";
import { withOracle } from "./oracle.js";

await withOracle([], ({ on, upload }) => {
  const cases = readCases();
  upload(FOLDER, "/srv/jinja");
  const jobs = cases.map(({ text, isString }, index) => ({
    folders: ["/srv/jinja"],
    vars: ["/srv/jinja/vars.yml"],
    ...(isString ? { string: text } : { file: `/srv/jinja/case-${index}.j2`, text }),
  }));
  const answers = JSON.parse(
    on("judge", "LC_ALL=C.UTF-8 python3 /srv/jinja/oracle.py 2> /dev/null", JSON.stringify(jobs)),
  );
  for (const [index, { error }] of answers.entries()) if (error) console.log(`${cases[index].line}\n  fails: ${error}`);
  const results = answers.map(({ value, error }, index) => [cases[index].line, error ? { fails: true } : { value }]);
  writeFileSync(EXPECTED, `${JSON.stringify(Object.fromEntries(results), null, 2)}\n`);
});
