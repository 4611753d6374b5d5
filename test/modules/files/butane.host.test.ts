import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";

const host = await sharedHost();
const template = `variant: fcos
version: 1.5.0
storage:
  files:
    - path: /etc/motd
      contents:
        inline: |
          {{#each (range 200)}}
          Line {{this}}, with spaces & signs
          {{/each}}
          {{greeting}}
    - path: /etc/token
      mode: 0600
      contents: { inline: "key {{password "butane"}}" }
`;

test("the file is private and always the same, and its diff shows text and no secret", async () => {
  const project = host
    .project({ "templates/node.bu": template })
    .tasks([{ butane: { src: "node.bu", dest: "/srv/node.ign" } }]);
  const first = await converges(project, { vars: { greeting: "Good morning" } });
  const second = await converges(project, { vars: { greeting: "Good night" } });
  expect(second.hosts[0].changes[0].diff).toMatch(/^-\s*Good morning\n\+\s*Good night$/m);
  expect(await host.sh("stat -c %a /srv/node.ign")).toBe("600");
  expect(JSON.parse(await host.sh("cat /srv/node.ign")).ignition.version).toBe("3.4.0");
  expect(JSON.stringify([first, second])).not.toContain(await host.sh("cat /var/lib/tsdeploy/passwords/butane"));
});
