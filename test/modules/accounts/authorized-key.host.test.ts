import { expect, test } from "vitest";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("a new user can sign in with the key, until it is taken away", async () => {
  const key = await host.sh("ssh-keygen -q -t ed25519 -N '' -f /root/ak; cat /root/ak.pub");
  const signIn = () =>
    host.try("ssh -i /root/ak -o StrictHostKeyChecking=no -o BatchMode=yes ak-user@127.0.0.1 id -un");
  const project = (state) =>
    host.project().tasks([{ user: { name: "ak-user" } }, { authorized_key: { user: "ak-user", key, state } }]);
  await converges(project("present"));
  expect((await signIn()).stdout).toBe("ak-user\n");
  await converges(project("absent"));
  expect((await signIn()).status).toBe(255);

  await host.sh("rm -r ~ak-user/.ssh; ln -s /etc ~ak-user/.ssh");
  expect(await refusal(project("present"))).toContain("is a link");
});
