import { join } from "node:path";
import { expect, test } from "vitest";
import { thisCheckout, whyMayNotKnow } from "../../src/apply/checkout.js";
import { git } from "../support/git.js";
import { scratch } from "../support/project.js";

const root = scratch();
await git(
  root,
  `mkdir -p main/shop/deploy main/blog/deploy other plain copy; cd main; git init -q; touch shop/deploy/a blog/deploy/a; git add .; git commit -qm one
  git clone -q . ../stale; git commit -q --allow-empty -m two; git clone -q . ../fresh; git clone -q . ../dirty; touch ../dirty/shop/deploy/b
  git clone -q . ../later; git -C ../later commit -q --allow-empty -m three; git clone -q --depth 1 "file://$PWD/../later" ../shallow
  cd ../other; git init -q; git commit -q --allow-empty -m unrelated`,
);
const at = (path) => ({ root: join(root, path) });
const SHOP = "main/shop/deploy";

test.each([
  [SHOP, "fresh/shop/deploy", false, null],
  [SHOP, "later/shop/deploy", false, null],
  [SHOP, "stale/shop/deploy", true, /which this checkout does not contain/],
  [SHOP, "shallow/shop/deploy", true, /which this shallow clone does not contain/],
  [SHOP, "other", false, /does not contain/],
  [SHOP, "plain", false, /does not contain/],
  [SHOP, "main/blog/deploy", false, /another project/],
  [SHOP, "main/blog/deploy", true, null],
  ["dirty/shop/deploy", "dirty/shop/deploy", false, null],
  ["dirty/shop/deploy", SHOP, false, /not committed/],
  ["plain", "plain", false, null],
  ["plain", "copy", false, /another project/],
  ["plain", "copy", true, null],
])("what %s deployed, seen from %s, with a chosen stack name %s", async (first, second, named, why) => {
  const found = await whyMayNotKnow(at(second), await thisCheckout(at(first)), named);
  expect(found).toEqual(why && expect.stringMatching(why));
});

test("a generation of the first release is judged by its commit, if it has one", async () => {
  const { who, commit } = await thisCheckout(at(SHOP));
  expect(await whyMayNotKnow(at("plain"), { who }, false)).toBeNull();
  expect(await whyMayNotKnow(at("fresh/shop/deploy"), { who, commit }, false)).toBeNull();
  expect(await whyMayNotKnow(at("stale/shop/deploy"), { who, commit }, false)).toMatch(/does not contain/);
});
