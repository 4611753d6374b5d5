// Arguments go to vitest: `npm test -- quadlet` runs all tests of the files with that word in their path.
import { run, setUp } from "./setup.js";

if (process.argv.slice(2).some((word) => !word.startsWith("-"))) process.env.TSDEPLOY_TESTS = "full";
const qemu = process.env.TSDEPLOY_TESTS === "full" && {
  "qemu-system-x86_64": "qemu-system-x86",
  "qemu-img": "qemu-utils",
};
const obstacle = await setUp({ "ansible-playbook": "ansible-core", ...qemu });
if (obstacle) {
  const notice = `\n${"!".repeat(78)}\nLEFT OUT: every test on a real host (test/**/*.host.test.ts),\nbecause ${obstacle}.\n${"!".repeat(78)}\n`;
  process.on("exit", () => console.error(notice));
  if (process.env.CI) process.exit(1);
}
run("node_modules/.bin/vitest", ["run", ...(obstacle ? ["--project", "unit"] : []), ...process.argv.slice(2)]);
