import { join } from "node:path";
import { expect, test } from "vitest";
import { parseUnit } from "../../src/formats/quadlet/definitions.js";
import { keysOf } from "../../src/formats/quadlet/keys.js";
import { lint } from "../../src/formats/quadlet/lint/lint.js";
import { sectionOf, sourceNamed } from "../../src/formats/quadlet/names.js";
import { sharedHost } from "../support/host.js";
import { exec, TestProject } from "../support/project.js";
import { mutatedSets, SOUND } from "./mutated-units.js";

const host = await sharedHost();

test("on 600 mutated sets of units, lint and the real generator agree on the verdict and on the services", async () => {
  const sets = mutatedSets({ keysOf, sectionOf, sourceNamed }, 600);
  const { root } = new TestProject(
    Object.fromEntries(
      sets.flatMap((files, index) => Object.entries(files).map(([path, text]) => [`sets/${index}/${path}`, text])),
    ),
  );
  const ssh = ["ssh", ...host.sandbox.sshArguments(host.name)].join(" ");
  await exec("sh", ["-c", `tar -C ${join(root, "sets")} -c . | ${ssh} 'mkdir /run/sets; tar -C /run/sets -x'`]);
  const version = await host.sh("/usr/libexec/podman/quadlet -version");
  const verdicts = await host.sh(`for n in $(seq 0 ${sets.length - 1}); do
      QUADLET_UNIT_DIRS=/run/sets/$n /usr/libexec/podman/quadlet -dryrun > /run/made 2> /dev/null && status=0 || status=$?
      echo $status $(sed -n 's/^---\\(.*\\)---$/\\1/p' /run/made)
    done; rm -r /run/sets`);

  const outcomes = verdicts.split("\n").map((line, index) => {
    const [status, ...made] = line.split(" ");
    const files = Object.entries(sets[index]).map(([path, text]) => ({
      ...sourceNamed(path, true),
      path,
      text,
      unit: parseUnit(text, true),
    }));
    const { findings, services } = lint(files, { version });
    const said = findings.filter(({ severity }) => severity === "error").map(({ message }) => message);
    // Status 2 is a crash, after which the generator has made only some of the services.
    const agree =
      said.length > 0 === (status !== "0") &&
      (status === "2" || [...services.values()].sort().join() === made.sort().join());
    return {
      agree,
      status,
      made,
      said,
      changed: Object.entries(sets[index]).filter(([path, text]) => text !== `${SOUND[path].join("\n")}\n`),
    };
  });
  expect(outcomes.filter(({ agree }) => !agree).slice(0, 3)).toEqual([]);
  const accepted = outcomes.filter(({ status }) => status === "0").length;
  expect(Math.min(accepted, sets.length - accepted)).toBeGreaterThan(150);
});
