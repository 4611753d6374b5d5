import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { SshConfig } from "../../src/transport/ssh-config.js";
import { resolveTarget } from "../../src/transport/ssh-target.js";
import { scratch } from "../support/project.js";

const folder = scratch();
const resolveIn = (text, alias) => {
  writeFileSync(join(folder, "config"), text);
  return resolveTarget({ alias, given: new Map(), file: join(folder, "config") }, new SshConfig());
};

test("any configuration means what it means to ssh", () => {
  mkdirSync(join(folder, "more"));
  writeFileSync(join(folder, "more/b.conf"), "Port 2\nHost db*\n  User included\n");
  writeFileSync(join(folder, "more/a.conf"), "Host web2\n  Port 1\n");
  const line = fc.constantFrom(
    ...["Host web1", "Host web* !web2", "host=db?", 'Host "web2" db1', "Host *", "Host WEB1"],
    ...[
      "Match host *.example",
      "Match originalhost web1,db1 user one",
      "Match !host web1",
      "Match all",
      "Match final host a.example",
      'Match exec "test %n = web2"',
    ],
    ...[
      "HostName %h.example",
      "  hostname = a.example",
      "User one",
      '\tUSER "two"',
      "Port=2200",
      "Port 2201 # why",
      "# Port 9",
      "",
    ],
    ...[
      "IdentityFile /k/one",
      'IdentityFile "/k/t w o"',
      "IdentitiesOnly yes",
      "HostKeyAlias alias",
      'UserKnownHostsFile /a "/b c"',
      `Include ${folder}/more/*.conf`,
    ],
  );
  fc.assert(
    fc.property(
      fc.array(line, { minLength: 3, maxLength: 12 }),
      fc.constantFrom("web1", "web2", "db1"),
      (lines, alias) => {
        const target = resolveIn(`${lines.join("\n")}\n`, alias);
        const said = execFileSync("ssh", ["-G", "-T", "-F", join(folder, "config"), alias], { encoding: "utf8" });
        const all = (name) => [...said.matchAll(new RegExp(`^${name} (.*)$`, "gm"))].map(([, value]) => value);
        expect([
          target.host,
          target.user,
          target.port,
          target.identities,
          target.identitiesOnly,
          target.hostKeyAlias,
        ]).toEqual([
          all("hostname")[0],
          all("user")[0],
          Number(all("port")[0]),
          all("identityfile").filter((path) => !path.startsWith("~")),
          all("identitiesonly")[0] === "yes",
          all("hostkeyalias")[0],
        ]);
        expect(target.knownHosts.join(" ").startsWith("/a /b c")).toBe(all("userknownhostsfile")[0] === "/a /b c");
      },
    ),
    { numRuns: 120 },
  );
});

test.each([
  ["RevokedHostKeys /x\n", "web1", "RevokedHostKeys"],
  ["Host *\n  ProxyJump bastion\n", "web1", "circle"],
  ['User "open\n', "web1", "not valid"],
  ["ProxyCommand nc %h %p\n", "$(id)", "not a host's name"],
  ["", "-oProxyCommand=id", "not a host's name"],
])("%j is refused for %s", (text, alias, message) => {
  expect(() => resolveIn(text, alias)).toThrow(message);
});
