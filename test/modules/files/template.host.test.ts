import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();

test("a change shows as a diff with its owner and mode", async () => {
  const project = host.project({ "templates/t.conf": "first\r\nvalue={{value}}\r\n" });
  const task = (more) => [{ template: { src: "t.conf", dest: "/srv/t.conf", ...more } }];
  await converges(project.tasks(task({})), { vars: { value: 1 } });
  const report = await converges(project.tasks(task({ owner: "daemon", mode: "0640" })), { vars: { value: "<2>" } });
  expect(report.hosts[0].changes[0].diff).toBe(
    "--- /srv/t.conf\n+++ /srv/t.conf\n-owner root\n+owner daemon\n-mode 0644\n+mode 0640\n@@ -1,2 +1,2 @@\n first\n-value=1\n+value=<2>\n",
  );
  expect(await host.sh("stat -c '%a %U' /srv/t.conf; cat /srv/t.conf")).toBe("640 daemon\nfirst\nvalue=<2>");
});

test("a generated password is kept, is never shown, and makes its file private", async () => {
  const project = host.project({ "templates/s": 'key {{password "t-secret"}} {{b64encode (password "t-secret")}}\n' });
  project.tasks([{ template: { src: "s", dest: "/srv/t-secret" } }, { debug: { msg: '{{password "t-secret"}}' } }]);
  const report = await converges(project);
  const [, password, encoded] = (await host.sh("cat /srv/t-secret")).split(" ");
  expect(password).toMatch(/^[A-Za-z0-9]{32}$/);
  expect(JSON.stringify(report)).not.toMatch(new RegExp(`${password}|${encoded}`));
  expect(await host.sh("stat -c %a /srv/t-secret /var/lib/tsdeploy")).toBe("640\n700");

  await converges(host.project().tasks([{ copy: { dest: "/srv/t-other-stack", content: '{{password "t-secret"}}' } }]));
  expect(await host.sh("cat /srv/t-other-stack")).toBe(password);
});
