import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { judge, knownName, parseKnownHosts } from "../../src/transport/known-hosts.js";

const [KEY, OTHER] = [Buffer.from("key"), Buffer.from("other")];
const entry = (hosts, key = KEY) => `${hosts} ssh-ed25519 ${key.toString("base64")} a comment\n`;
const verdict = (text, host, port = 22) => judge(parseKnownHosts(text, "file", knownName(host, port)), KEY);

test.each([
  [entry("a.example,b.example"), "B.example", 22, "trusted"],
  [entry("*.example"), "a.example", 22, "trusted"],
  [entry("*.example,!a.example"), "a.example", 22, "unknown"],
  [entry("a.example"), "aXexample", 22, "unknown"],
  [entry("a.example"), "a.example", 2222, "unknown"],
  [entry("[a.example]:2222"), "a.example", 2222, "trusted"],
  [`# ${entry("a.example")}`, "a.example", 22, "unknown"],
  [`@cert-authority ${entry("a.example")}`, "a.example", 22, "unknown"],
  [`${entry("a.example")}@revoked ${entry("*")}`, "a.example", 22, "revoked"],
  [entry("a.example", OTHER) + entry("a.example"), "a.example", 22, "trusted"],
])("%j for %s port %d is %s", (text, host, port, kind) => {
  expect(verdict(text, host, port).kind).toBe(kind);
});

test("a changed key names its line", () => {
  expect(verdict(`\n${entry("a.example", OTHER)}`, "a.example")).toEqual({ kind: "changed", place: "file:2" });
});

test("a hashed entry vouches for its own host alone", () => {
  fc.assert(
    fc.property(fc.domain(), fc.uint8Array({ minLength: 20, maxLength: 20 }), (host, salt) => {
      const hash = createHmac("sha1", salt).update(host).digest("base64");
      const text = entry(`|1|${Buffer.from(salt).toString("base64")}|${hash}`);
      expect([verdict(text, host).kind, verdict(text, `x${host}`).kind]).toEqual(["trusted", "unknown"]);
    }),
  );
});
