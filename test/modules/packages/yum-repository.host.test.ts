import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("only its own section is rewritten, and one that is spelled otherwise is left", async () => {
  await host.sh(
    "mkdir /srv/yr; printf '# top\\n[a]\\nname=A\\nbaseurl=x\\n# about b\\n[b]\\nname=B\\nbaseurl=y\\n' > /srv/yr/all.repo",
  );
  const repository = (name, description, baseurl) => ({
    yum_repository: { name, description, baseurl, file: "all", reposdir: "/srv/yr" },
  });
  await converges(host.project().tasks([repository("a", "A", "new"), repository("b", "B", "y")]));
  expect(await host.sh("cat /srv/yr/all.repo")).toBe(
    "# top\n[a]\nbaseurl = new\nname = A\n\n# about b\n[b]\nname=B\nbaseurl=y",
  );
});
