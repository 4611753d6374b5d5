// Arguments go to vitest: `npm test -- quadlet` runs all tests of the files with that word in their path.
import { run, setUp } from "./setup.js";

const obstacle = await setUp({ "ansible-playbook": "ansible-core" });
if (obstacle) {
  const notice = `\n${"!".repeat(78)}\nLEFT OUT: every test on a real host (test/**/*.host.test.ts),\nbecause ${obstacle}.\n${"!".repeat(78)}\n`;
  process.on("exit", () => console.error(notice));
  if (process.env.CI) process.exit(1);
}
if (process.argv.slice(2).some((word) => !word.startsWith("-"))) process.env.TSDEPLOY_TESTS = "full";
run("node_modules/.bin/vitest", ["run", ...(obstacle ? ["--project", "unit"] : []), ...process.argv.slice(2)]);
