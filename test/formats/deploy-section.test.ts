import { expect, test } from "vitest";
import { errors, TestProject } from "../support/project.js";

const found = (deploy, more = "") => {
  const content = `[Container]\nImage=localhost/app\n${more}[X-Deploy]\n${deploy}\n`;
  return errors(new TestProject().tasks([{ quadlet: { name: "app.container", content } }]).validate()).map(
    ({ message }) => message,
  );
};
const SWITCH = "Divert=true\nRestore=true";

test("a whole section passes", () => {
  expect(
    found(`Spare=spare.service\n${SWITCH}\nPort=80\nHealthURL=http://127.0.0.1/x\nReadySec=5\nDrainSec=0`),
  ).toEqual([]);
  expect(found("Before=a.service b.service", "[Service]\nType=oneshot\n")).toEqual([]);
});

test.each([
  ["Spair=spare.service", "has no key Spair"],
  ["Port=http", "a port's number"],
  ["ReadySec=1min", "a whole number of seconds"],
  ["HealthURL=/health", "a URL"],
  [`Spare=spare.container\n${SWITCH}`, "with .service"],
  [`Spare=app.service\n${SWITCH}`, "its own spare"],
  ["Spare=spare.service", "nothing sends the requests"],
  ["Before=shop.service", "must run to its end"],
])("%j is refused", (deploy, why) => {
  expect(found(deploy)).toEqual([expect.stringContaining(why)]);
});
