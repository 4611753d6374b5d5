import { run, setUp } from "./setup.js";

const vm = process.argv.includes("--vm");
const obstacle = await setUp();
if (obstacle && !vm) {
  console.error(
    `The demo cannot run: ${obstacle}. With QEMU installed, it can use a virtual machine: npm run demo -- --vm`,
  );
  process.exit(1);
}

function tsdeploy(line) {
  console.log(`\n$ tsdeploy ${line}`);
  run(process.execPath, ["bin/tsdeploy.js", ...line.split(" ")]);
}

if (vm) tsdeploy("sandbox up --vm web1");
tsdeploy("plan inventories/prod.yml --sandbox");
tsdeploy("apply inventories/prod.yml --sandbox");
tsdeploy("apply inventories/prod.yml --sandbox");
tsdeploy("sandbox ssh web1 curl --silent --show-error --fail-with-body http://127.0.0.1:8080/");
console.log("\nThe host stays up. To remove it: npx tsdeploy sandbox down");
