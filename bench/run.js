// `npm run bench` runs every case, and `npm run bench -- NAME...` some. RUNS is how often the slow ones are timed.
import { cpus, totalmem } from "node:os";
import { setUp } from "../scripts/setup.js";

const obstacle = await setUp();
if (obstacle) {
  console.error(`The benchmark cannot run: ${obstacle}.`);
  process.exit(1);
}
// With this set, Node parses a file of certificates at each start, which would flatter every ratio to it.
delete process.env.NODE_EXTRA_CA_CERTS;
const { cases } = await import("./cases.js");
const { setUpAnsible, tearDown } = await import("./rig.js");

try {
  const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(cases);
  if (!chosen.every((name) => Object.hasOwn(cases, name)))
    throw new Error(`the cases are ${Object.keys(cases).join(", ")}`);
  const machine = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  console.log(
    `${machine}, Node ${process.versions.node}, ${await setUpAnsible()}\n\n| Case | tsdeploy | Compared |\n|---|---|---|`,
  );
  for (const name of chosen)
    for await (const [what, figure, ...others] of cases[name]())
      console.log(`| ${what} | ${figure} | ${others.join("; ")} |`);
} finally {
  await tearDown();
}
