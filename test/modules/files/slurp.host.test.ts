import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("what is read stays text, and a missing file is refused", async () => {
  await host.sh("printf '{{nope}}' > /srv/sl-a");
  const tasks = (src) => [
    { slurp: { src }, register: "a" },
    { copy: { dest: "/srv/sl-b", content: "{{b64decode a.content}}" } },
  ];
  await converges(host.project().tasks(tasks("/srv/sl-a")));
  expect(await host.sh("cat /srv/sl-b")).toBe("{{nope}}");
  expect(await refusal(host.project().tasks(tasks("/srv/sl-none")))).toContain("does not exist");
});
