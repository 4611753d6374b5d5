import { expect, test } from "vitest";
import { formatDiff } from "../../src/report/diff.js";
import { Secrets } from "../../src/template/secrets.js";

function diff(template, { path = "/etc/app.conf", ...content } = {}) {
  const [before, after] = ["old", "new"].map((age) => `${template.replaceAll("@@", `hunter2-${age}`)}\nport=${age}\n`);
  return formatDiff(path, { attributes: [], content: { before, after, private: true, ...content } }, new Secrets());
}

test.each([
  "password=@@",
  "[client]\npassword = @@",
  "Password: @@",
  '{"user": "app", "dbPassword": "@@"}',
  "db_pass=@@",
  "requirepass @@",
  "PrivateKey = @@",
  "api-key: '@@'",
  "smtp.passwd\t@@",
  "APP_KEY=@@",
  "<password>@@</password>",
  '<user name="app" password="@@"/>',
  "define('DB_PASSWORD', '@@');",
  "'secret' => '@@',",
  "$config['token'] = '@@';",
  "ALTER USER app PASSWORD '@@';",
  "ARGS=--verbose --password=@@",
  "machine db login app password @@",
  "DSN=Server=db;Uid=app;Pwd=@@;",
  "password: |\n  @@\n  @@",
  'secret = """\n@@\n"""',
  "- name: DB_PASSWORD\n  value: @@",
  "-----BEGIN OPENSSH PRIVATE KEY-----\n@@\n-----END OPENSSH PRIVATE KEY-----",
  "DATABASE_URL=postgres://app:@@@db/app",
  "url: redis://:@@/x@cache:6379",
])("the diff of a private file hides the value in %j, and shows the rest", (template) => {
  for (const more of [{}, { private: false, staysPrivate: true, before: null }]) {
    expect(diff(template, more)).not.toContain("hunter2");
    expect(diff(template, more)).toContain("+port=new");
  }
});

test("so it does in a file of PostgreSQL's passwords", () => {
  expect(diff("db:5432:app:app:@@", { path: "/root/.pgpass" })).toContain("+db:5432:app:app:********");
});

test("a password in a URL is hidden in any file", () => {
  expect(diff("url=https://app:@@@git.example/x", { private: false })).toContain(
    "+url=https://app:********@git.example/x",
  );
});

test.each(["PasswordAuthentication no", "password_file = /run/secrets/db", "proxy_pass http://app:80;", "keyboard=us"])(
  "%j stays readable",
  (line) => {
    expect(diff(line, { before: null })).toContain(`+${line}`);
  },
);
