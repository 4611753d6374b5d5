import { expect, test } from "vitest";
import { formatDiff } from "../../src/report/diff.js";
import { Secrets } from "../../src/template/secrets.js";

function diff(before, after, { secret = [], closed = false, attributes = [] } = {}) {
  const secrets = new Secrets();
  secrets.add(secret);
  return formatDiff("/f", { attributes, content: { before, after, private: closed } }, secrets);
}

test("it is a unified diff, with owner and mode", () => {
  expect(diff("a\nb\n", "a\nc", { attributes: [["mode", "0644", "0600"]] })).toBe(
    "--- /f\n+++ /f\n-mode 0644\n+mode 0600\n@@ -1,2 +1,2 @@\n a\n-b\n+c\n\\ No newline at end of file\n",
  );
  expect(diff(null, Buffer.from([0, 1]))).toContain("binary");
});

test("a plain value beside a secret shows on both sides", () => {
  expect(diff("A=1\nB=sesame\n", "A=2\nB=sesame\n", { secret: "sesame", closed: true })).toContain(
    "-A=1\n+A=2\n B=********\n",
  );
});

test.each([
  ["a rotated value", "DB=yesterday\n", "DB=sesame\n", "-DB=********"],
  ["a removed key", "A=1\nDB=yesterday\n", "A=1\n", "-DB=********"],
  ["a directive", "requirepass yesterday\n", "requirepass sesame\n", "-requirepass ********"],
  ["a bare passphrase", "yesterday all my troubles\n", "sesame\n", "-********"],
  ["a line of base64", "yesterdayAAAAAAAAAAAAAAAAAAAAAAAA==\n", "sesame\n", "-********"],
  ["one of several lines with one key", "user a\nuser yesterday\n", "user b\nuser sesame\n", "-user ********"],
  ["a deleted file", "yesterday\n", null, "-********"],
  ["a value that nobody marked", "API_TOKEN=yesterday\n", "API_TOKEN=today\n", "-API_TOKEN=********"],
])("the old side hides %s", (_, before, after, shown) => {
  const text = diff(before, after, { secret: "sesame", closed: true });
  expect(text).toContain(shown);
  expect(text).not.toMatch(/yesterday|sesame/);
});
