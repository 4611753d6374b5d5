import { run, setUp } from "./setup.js";

const obstacle = await setUp();
if (obstacle) {
  console.error(`The demo cannot run: ${obstacle}.`);
  process.exit(1);
}

function tsdeploy(line) {
  console.log(`\n$ tsdeploy ${line}`);
  run(process.execPath, ["bin/tsdeploy.js", ...line.split(" ")]);
}

tsdeploy("plan inventories/prod.yml --sandbox");
tsdeploy("apply inventories/prod.yml --sandbox");
tsdeploy("apply inventories/prod.yml --sandbox");
tsdeploy("sandbox ssh web1 curl --silent --show-error --fail-with-body http://127.0.0.1:8080/");
console.log("\nThe host stays up. To remove it: npx tsdeploy sandbox down");
