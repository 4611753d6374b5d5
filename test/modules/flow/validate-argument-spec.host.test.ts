import { expect, test } from "vitest";
import { sharedHost } from "../../support/host.js";
import { ok } from "../../support/project.js";

const host = await sharedHost();

test("a value that only the host knows is checked once it is known", async () => {
  const checking = (said) =>
    host.project().tasks([
      { command: `echo ${said}`, register: "r", changed_when: false },
      {
        validate_argument_spec: {
          argument_spec: { port: { type: "int" } },
          provided_arguments: { port: "{{r.stdout}}" },
        },
      },
    ]);
  await ok(checking("eighty").plan());
  expect((await checking("eighty").apply()).hosts[0].error).toContain('"port" must be a whole number');
  await ok(checking("80").apply());
});
