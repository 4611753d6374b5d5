import { expect, test } from "vitest";
import { sh } from "../../src/formats/shell.js";
import { Shell } from "../../src/host/shell.js";
import { local } from "../../src/transport/local.js";

const job = (n, more = {}) => ({ script: sh`printf 'out%s\0\n' ${n}; printf 'err%s' ${n} >&2; exit ${n}`, ...more });
const seen = (replies) => replies.map(({ status, stdout, stderr }) => `${status} ${stdout} ${stderr}`);
const wanted = (...numbers) => numbers.map((n) => `${n} out${n}\0\n err${n}`);

test("jobs that run alongside the others keep their places, their streams and their statuses", async () => {
  const shell = await Shell.open(local, "me");
  const jobs = [job(0, { alongside: true }), job(1), job(2, { alongside: true }), job(3)];
  expect(seen(await shell.request(jobs))).toEqual(wanted(0, 1, 2, 3));
  const [large] = await shell.request([{ script: sh`head -c 1000000 /dev/zero`, alongside: true }, job(0)]);
  expect(large.stdout.length).toBe(1_000_000);
  shell.close();
});

test("a request stops at the first failure of a job that may not fail", async () => {
  const shell = await Shell.open(local, "me");
  const jobs = [job(1, { mayFail: true }), job(0), job(2), job(0, { mayFail: true })];
  expect(seen(await shell.request(jobs, { stopOnFailure: true }))).toEqual(wanted(1, 0, 2));
  expect(seen(await shell.request([job(4)]))).toEqual(wanted(4));
  shell.close();
});

test.each([false, true])(
  "a request may have tens of thousands of jobs, with one alongside them: %s",
  async (alongside) => {
    const shell = await Shell.open(local, "me");
    const many = Array.from({ length: 40_000 }, (_, n) => ({ script: sh`echo ${n}`, inline: true }));
    const replies = await shell.request([job(1, { alongside }), ...many]);
    expect([replies.length, `${replies.at(-1).stdout}`]).toEqual([40_001, "39999\n"]);
    shell.close();
  },
);
