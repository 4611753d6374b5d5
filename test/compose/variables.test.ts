import { readFileSync, statSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Diagnostics, Problem } from "../../src/common/diagnostic.js";
import { whole } from "../../src/common/source.js";
import { parseDotenv } from "../../src/compose/dotenv.js";
import { Interpolator, Variables } from "../../src/compose/interpolate.js";
import { ComposeNode } from "../../src/compose/node.js";
import { Templates, tag } from "../../src/compose/templates.js";
import { Text } from "../../src/compose/text.js";
import { wordsOf } from "../../src/compose/words.js";
import { quote } from "../../src/formats/shell.js";
import { imported } from "../support/compose.js";
import { errors } from "../support/project.js";
import { scopeOf, template } from "../support/scope.js";
import { hostileText } from "../support/text.js";

const span = whole({ path: "", text: "" });
const resolve = (written) => new Interpolator(new Variables(), new Map(), new Diagnostics()).resolve(written, span);
const service = (settings, name = "web") => ({ services: { [name]: { image: "nginx:1", ...settings } } });

test("any text around a variable renders as Compose would have it, in each kind of place", () => {
  const text = fc
    .array(fc.oneof(hostileText, fc.constantFrom("{", "{{", "}", "}}", "\\", "{% if %}", "{#")), { maxLength: 3 })
    .map((parts) => parts.join(""));
  fc.assert(
    fc.property(text, text, text, (before, value, after) => {
      const resolved = resolve([before, after].map((part) => part.replaceAll("$", "$$$$")).join("${V}"));
      const templates = new Templates("app");
      const [data, argument, json] = [
        templates.data(resolved),
        tag(templates.expression(resolved)),
        templates.json([resolved]),
      ].map((written) => template(written).render(scopeOf({ app_v: value })));
      const wanted = before + value + after;
      expect([data, argument, ...JSON.parse(json.replace(/([%$])\1/g, "$1"))]).toEqual([wanted, wanted, wanted]);
    }),
    { numRuns: 1000 },
  );
});

test("quoted words come back from a command line as they were", () => {
  fc.assert(
    fc.property(fc.array(hostileText), (words) => {
      const node = new ComposeNode(new Text(words.map(quote).join(" ")), { span });
      expect(wordsOf(node).words.map(({ value }) => value)).toEqual(words);
    }),
  );
});

test("an env file gives back any quoted value, and any other text is read or refused without being shown", () => {
  fc.assert(
    fc.property(hostileText, (text) => {
      const [entry] = parseDotenv({ path: "", text: `A="${text.replace(/["\\$]/g, "\\$&")}" # note\n` });
      expect(resolve(entry.written).value).toBe(text);
      try {
        parseDotenv({ path: "", text });
      } catch (error) {
        expect([error instanceof Problem, error.details.span.source.secret]).toEqual([true, true]);
      }
    }),
  );
});

test("a bare key stays unset until it is given, and takes no default from another use", async () => {
  const { rendered } = await imported({
    services: {
      web: { image: "nginx:1", environment: ["PORT", "NGINX_VERSION"], ports: ["${PORT:-8080}:${PORT:-8080}"] },
      worker: { image: "alpine:3", environment: { DELAY: null }, command: "sleep ${DELAY:-60}" },
    },
  });
  const [first, later] = [rendered(), rendered({ app_port: 90, app_delay: 0, app_nginx_version: "" })];
  const seen = ({ env, all }) => [env("web"), ...all("web", "PublishPort"), env("worker"), ...all("worker", "Exec")];
  expect(seen(first)).toEqual(["", "8080:8080", "", "sleep 60"]);
  expect(seen(later)).toEqual(["PORT=90\nNGINX_VERSION=\n", "90:90", "DELAY=0\n", "sleep 0"]);
});

test("an env file's line may use the lines before it", async () => {
  const { rendered, diagnostics } = await imported(service({ env_file: "web.env" }), {
    "web.env": "HOST=example.org\nURL=https://${HOST}/\n",
  });
  expect([diagnostics, rendered().env("web")]).toEqual([[], "HOST=example.org\nURL=https://example.org/\n"]);
});

test("an image, a label's key and an address follow their variables", async () => {
  const { rendered } = await imported(
    service({ image: "${IMAGE:-nginx}:1", labels: ["routers.${NAME:-web}.rule=x"], ports: ["${BIND:-}:80:80"] }),
  );
  const seen = ({ all }) => ["Image", "Label", "PublishPort"].flatMap((key) => all("web", key));
  expect(seen(rendered())).toEqual(["docker.io/library/nginx:1", "routers.web.rule=x", "80:80"]);
  expect(seen(rendered({ app_image: "ghcr.io/a/b", app_name: "n", app_bind: "127.0.0.1" }))).toEqual([
    "ghcr.io/a/b:1",
    "routers.n.rule=x",
    "127.0.0.1:80:80",
  ]);
});

test("a path in a variable goes where the same path without one would", async () => {
  const { rendered, project, read } = await imported(
    { ...service({ volumes: ["${DATA}:/pg", "${STORE}:/store", "${CONF}/db:/conf"] }), volumes: { store: null } },
    { ".env": "DATA=./pg\nSTORE=store\nCONF=~/conf\n" },
  );
  expect(rendered().all("web", "Volume")).toEqual(["/opt/app/pg:/pg", "app-store.volume:/store", "%h/conf/db:/conf"]);
  expect(rendered({ app_data: "/srv/pg" }).all("web", "Volume")[0]).toBe("/srv/pg:/pg");
  expect(read("defaults/main.yml")).toEqual({ app_data: "./pg" });
  expect(errors(project.validate({ vars: { app_data: "pg" } }))[0].message).toContain("starts with / or ./");
});

test.each([
  ["${POLICY}", { ".env": "POLICY=unless-stopped\n" }],
  ["${POLICY:-always}", {}],
])("restart: %s becomes Restart=always, and the variable is fixed in each of its places", async (restart, files) => {
  const { rendered, path } = await imported(service({ restart, environment: { P: restart } }), files);
  const { all, env } = rendered({ app_policy: "no" });
  expect([all("web", "Restart", "Service"), env("web")]).toEqual([["always"], expect.stringMatching(/always|unless/)]);
  expect(readFileSync(path("README.md"), "utf8")).toContain("`POLICY`");
});

test("a variable is split and escaped for its place, and a value that would be split otherwise is refused", async () => {
  const { rendered, project } = await imported(
    service({
      command: "redis-server ${ARGS} --requirepass ${PW} ${LEVEL:-info}",
      healthcheck: { test: ["CMD", "redis-cli", "-a", "${PW}", "ping"] },
    }),
    { ".env": "ARGS=--save 60 1\nPW='a%hb'\n" },
  );
  const seen = ({ all }) => [...all("web", "Exec"), ...all("web", "HealthCmd")];
  expect(seen(rendered())).toEqual([
    "redis-server --save 60 1 --requirepass a%%hb info",
    '["redis-cli","-a","a%%hb","ping"]',
  ]);
  expect(seen(rendered({ app_pw: 'x"$y' }))[1]).toBe('["redis-cli","-a","x\\"$$y","ping"]');
  expect(errors(project.validate({ vars: { app_level: "a b" } }))[0].message).toContain("one word");
});

test("each place's limit on a variable holds", async () => {
  const { project } = await imported(service({ hostname: "${N:-a}", volumes: ["/srv/${N:-a}:/a"] }));
  for (const [app_n, limit] of [
    ["a b", "one word"],
    ["a:b", "no colon"],
  ])
    expect(errors(project.validate({ vars: { app_n } }))[0].message).toContain(limit);
});

test("variables become defaults, secrets stay private, and the role validates without a warning", async () => {
  const { project, read, path, stdout } = await imported(
    service({
      image: "postgres:${TAG:-17}",
      ports: [{ target: 5432, published: "${PORT:?}" }],
      env_file: ".env",
      environment: ["POSTGRES_PASSWORD=${DB}", "URL=db://me:hunter2@db/", "RANDOM_PASSWORD=yes"],
    }),
    { ".env": "DB=sesame\n" },
  );
  expect([read("defaults/main.yml"), read("defaults/main/secrets.yml"), read("meta/main.yml").schema]).toMatchObject([
    { app_tag: "17" },
    { app_db: "sesame", app_url: "db://me:hunter2@db/" },
    { required: ["app_port"], properties: { app_db: { secret: true } } },
  ]);
  expect(statSync(path("defaults/main/secrets.yml")).mode & 0o777).toBe(0o600);
  expect(stdout + readFileSync(path("tasks/main.yml"), "utf8")).not.toMatch(/sesame|hunter2/);
  expect(project.validate({ vars: { app_port: 5432 } }).diagnostics).toEqual([]);
});

test("a secret that cannot stay a variable closes the tasks to others, and is never shown", async () => {
  const { path, said, stdout } = await imported(service({ command: "run ${PASSWORD}" }), {
    ".env": "PASSWORD=open sesame\n",
  });
  expect([statSync(path("tasks/main.yml")).mode & 0o777, said("secrets")[0].message]).toEqual([
    0o600,
    expect.stringContaining("PASSWORD"),
  ]);
  expect(stdout).not.toContain("sesame");
});

test("--env-file takes the place of .env, and a later file wins", async () => {
  const files = { ".env": "A=env\nB=env\nC=env\n", "a.env": "A=a\nB=a\n", "b.env": "B=${A}b\n" };
  const { rendered } = await imported(service({ environment: ["A", "B", "C"] }), files, [
    "--env-file",
    "a.env",
    "--env-file",
    "b.env",
  ]);
  expect(rendered().env("web")).toBe("A=a\nB=ab\n");
});
