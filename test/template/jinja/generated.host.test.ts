import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Problem } from "../../../src/common/diagnostic.js";
import { ownHost } from "../../support/host.js";
import { jinja, startingScope } from "../../support/jinja.js";
import { scratch } from "../../support/project.js";
import { templates } from "./generated.js";
import { FOLDER } from "./suite.js";

const host = await ownHost("jinja");

function ours(text, scope) {
  try {
    return jinja(text).render(scope);
  } catch (error) {
    if (error instanceof Problem) return "(fails)";
    throw error;
  }
}

test("random templates give the bytes that the real Jinja gives under Ansible", async () => {
  const texts = fc.sample(templates, Number(process.env.TEMPLATES ?? 1500));
  const jobs = texts.map((text, index) => ({
    folders: ["/srv"],
    vars: ["/srv/vars.yml"],
    file: `/srv/${index}.j2`,
    text,
  }));
  const list = join(scratch(), "jobs.json");
  writeFileSync(list, JSON.stringify(jobs));
  await host.install("ansible-core");
  for (const name of ["oracle.py", "vars.yml"]) await host.upload(join(FOLDER, name), `/srv/${name}`);
  await host.upload(list, "/srv/jobs.json");
  const answers = JSON.parse(await host.sh("LC_ALL=C.UTF-8 python3 /srv/oracle.py < /srv/jobs.json"));

  const scope = startingScope(`${FOLDER}site.yml`);
  const all = texts.map((text, index) => ({
    text,
    ansible: answers[index].value ?? "(fails)",
    ours: ours(text, scope),
  }));
  const differing = all.filter((each) => each.ansible !== each.ours).sort((a, b) => a.text.length - b.text.length);
  expect(differing.slice(0, 8)).toEqual([]);
  expect(all.filter(({ ansible }) => ansible !== "(fails)").length).toBeGreaterThan(0.8 * all.length);
});
