import { randomBytes } from "node:crypto";
import { afterAll, expect, test } from "vitest";
import { onTerminal } from "../support/client.js";
import { fullTest } from "../support/full.js";
import { container, sharedHost } from "../support/host.js";
import { kube } from "../support/kube.js";
import { BIN, exec, ok } from "../support/project.js";

const host = await sharedHost();
const project = host
  .project({ [`inventories/host_vars/${host.name}.yml`]: { ansible_user: "deploy" } })
  .tasks([container("ex-app"), ...kube("ex-pair", { web: "sleep 1d", cache: "sleep 1d" })], { become: true });
await ok(project.apply());
afterAll(() => project.destroy());
const inApp = (...words) => project.cli("exec", "ex-app", "--", ...words);

test("the arguments arrive as they are, and the exit status comes back", async () => {
  const words = ["a b", "$(touch /x)", "it's", '"', "", "--json", "*", "two\nlines", "\\"];
  expect(await inApp("printf", "[%s]", ...words)).toMatchObject({
    status: 0,
    stdout: words.map((word) => `[${word}]`).join(""),
    stderr: "",
  });
  expect(await inApp("sh", "-c", "echo out; printf 'err\\1' >&2; exit 42")).toMatchObject({
    status: 42,
    stdout: "out\n",
    stderr: "err\x01",
  });
  const { status, stdout } = await project.cli("exec", "ex-app", "--json", "--", "sh", "-c", "echo hello; exit 3");
  expect([status, JSON.parse(stdout).hosts[0].exec]).toEqual([3, { status: 3, stdout: "hello\n", stderr: "" }]);
});

test("any bytes pass in and out, and a reader may leave early", async () => {
  const line = [process.execPath, BIN, "exec", project.inventory, "--sandbox", "ex-app", "--"];
  const input = randomBytes(3_000_000);
  const { stdout } = await exec(line[0], [...line.slice(1), "cat"], { input, encoding: "buffer" });
  expect(stdout.equals(input)).toBe(true);
  expect(await exec("sh", ["-c", '"$@" seq 10000000 | head -n 1', "sh", ...line])).toMatchObject({
    status: 0,
    output: "1\n",
  });
});

test("a unit with several containers needs --container, and a misspelt unit gets a suggestion", async () => {
  expect(await project.cli("exec", "ex-pair", "--", "true")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("ex-pair-cache, ex-pair-web"),
  });
  expect((await project.cli("exec", "ex-pair", "--container", "web", "--", "true")).status).toBe(0);
  expect((await project.cli("exec", "ex-ap", "--", "true")).stderr).toContain("ex-app.service");
});

fullTest("on a terminal it is interactive, and Ctrl-C goes to the command", async () => {
  const answers = [
    ["# ", "stty size; echo $((6 * 7)); sleep 60"],
    ["42", "\x03"],
    ["# ", "exit 7"],
  ];
  const { status, output, unasked } = await onTerminal(
    ["exec", project.inventory, "--sandbox", "ex-app", "--", "sh"],
    answers,
  );
  expect([status, unasked, output]).toEqual([7, [], expect.stringContaining("30 100")]);
});
