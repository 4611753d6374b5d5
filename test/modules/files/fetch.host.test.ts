import { createHash } from "node:crypto";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { client } from "../../support/client.js";
import { sharedHost } from "../../support/host.js";
import { scratch } from "../../support/project.js";

const host = await sharedHost();
const { connect } = client(host);

test("a large file arrives whole, and a private one stays private", async () => {
  const hash = await host.sh(
    "head -c 17000000 /dev/urandom > /srv/fe; chmod 600 /srv/fe; sha256sum < /srv/fe | cut -c -64",
  );
  const dest = join(scratch(), "copy");
  const tasks = [{ fetch: { src: "/srv/fe", dest, flat: true }, register: "r" }, { debug: { msg: "{{r.changed}}" } }];
  expect([(await connect({ tasks, command: "plan" })).said, existsSync(dest)]).toEqual(["true", false]);
  expect(await connect({ tasks })).toMatchObject({ status: 0, said: "true" });
  expect([createHash("sha256").update(readFileSync(dest)).digest("hex"), statSync(dest).mode & 0o777]).toEqual([
    hash,
    0o600,
  ]);
  expect((await connect({ tasks })).said).toBe("false");
});

test("a host cannot choose where on the controller a file goes", async () => {
  const tasks = [
    { command: "echo /tmp/chosen", register: "r" },
    { fetch: { src: "/etc/hostname", dest: "{{r.stdout}}", flat: true } },
  ];
  expect((await connect({ tasks })).error).toContain("depends on what a host said");
});
