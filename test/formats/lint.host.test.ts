import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseUnit } from "../../src/formats/quadlet/definitions.js";
import { keysOf } from "../../src/formats/quadlet/keys.js";
import { lint } from "../../src/formats/quadlet/lint/lint.js";
import { sectionOf, sourceNamed } from "../../src/formats/quadlet/names.js";
import { sharedHost } from "../support/host.js";
import { exec, TestProject } from "../support/project.js";

const host = await sharedHost();

const SOUND = {
  "web.container": ["[Container]", "Image=app.image", "Pod=shop.pod", "Volume=data.volume:/data"],
  "sub/db.container": [
    "[Unit]",
    "Description=db",
    "[Container]",
    "Image=localhost/db",
    "Network=net.network",
    "[Service]",
    "Restart=always",
  ],
  "job@.container": ["[Container]", "Image=made.build"],
  "shop.pod": ["[Pod]", "Network=net.network"],
  "net.network": ["[Network]", "Subnet=10.0.0.0/24"],
  "data.volume": ["[Volume]"],
  "app.image": ["[Image]", "Image=localhost/app"],
  "made.build": ["[Build]", "ImageTag=localhost/made", "SetWorkingDirectory=unit"],
  "play.kube": ["[Kube]", "Yaml=play.yml"],
  "web.container.d/a.conf": ["[Container]", "Label=a=b"],
  "container.d/all.conf": ["[Container]"],
};
const VALUES = [
  "",
  "x",
  '"x"',
  "true",
  "80",
  "yaml",
  "file",
  "unit",
  "image",
  "auto",
  "manual",
  "keep-id",
  "1 2",
  "/abs",
  "net.network",
  "no.network",
  "db.container",
  "db.container:x",
  "job@.container",
  "shop.pod",
  "no.pod",
  "no.image",
  "app.image",
  "no.volume:/x",
  "data.volume:/x",
  "type=tmpfs,dst=/x",
  "type=volume,src=no.volume,dst=/x",
];
const FAVOURITES = [
  "Image",
  "Rootfs",
  "Pod",
  "Network",
  "Volume",
  "Mount",
  "ServiceName",
  "Group",
  "User",
  "Gateway",
  "Subnet",
  "IPRange",
  "Driver",
  "Device",
  "Type",
  "Options",
  "File",
  "ImageTag",
  "SetWorkingDirectory",
  "Yaml",
  "RemapUsers",
  "RemapUid",
  "UserNS",
  "ExposeHostPort",
];
const LINES = [
  "stray words",
  "=x",
  "[Broken",
  "[]",
  "# note \\",
  "; note",
  "",
  "Label=a \\",
  "  Label = spaced",
  "[Service]\nType=simple",
  "[Service]\nType=oneshot",
  "[Service]\nKillMode=process",
  "[Service]\nKillMode=mixed",
  "[Quadlet]\nNope=1",
  "[Quadlet]\nDefaultDependencies=no",
  "[Other]\nNope=1",
  "image=x",
  "Imgae=x",
];

const mutation = fc.constantFrom(...Object.keys(SOUND)).chain((path) => {
  const keys = [...keysOf(sectionOf(sourceNamed(path, true).type)).keys()];
  const key = fc.oneof(fc.constantFrom(...keys), fc.constantFrom(...keys.filter((each) => FAVOURITES.includes(each))));
  const line = fc.oneof(
    { weight: 3, arbitrary: fc.tuple(key, fc.constantFrom(...VALUES)).map((pair) => pair.join("=")) },
    fc.constantFrom(...LINES),
  );
  return fc.record({
    path: fc.constant(path),
    line,
    at: fc.nat(9),
    kind: fc.constantFrom(...Array(7).fill("insert"), "drop line", "drop file"),
  });
});

function mutate(mutations) {
  const files = structuredClone(SOUND);
  for (const { path, line, at, kind } of mutations.filter(
    (each) => each.line !== "ServiceName=" && !/^ServiceName=.*[/ ]/.test(each.line),
  )) {
    if (kind === "drop file") delete files[path];
    else if (kind === "drop line") files[path]?.splice(at % files[path].length, 1);
    else files[path]?.splice(at, 0, line);
  }
  return Object.fromEntries(Object.entries(files).map(([path, lines]) => [path, `${lines.join("\n")}\n`]));
}

test("on 600 mutated sets of units, lint and the real generator agree on the verdict and on the services", async () => {
  const sets = fc.sample(fc.noBias(fc.array(mutation, { minLength: 1, maxLength: 3 })), 600).map(mutate);
  const { root } = new TestProject(
    Object.fromEntries(
      sets.flatMap((files, index) => Object.entries(files).map(([path, text]) => [`sets/${index}/${path}`, text])),
    ),
  );
  const ssh = ["ssh", ...host.sandbox.sshArguments(host.name)].join(" ");
  await exec("sh", ["-c", `tar -C ${join(root, "sets")} -c . | ${ssh} 'mkdir /run/sets; tar -C /run/sets -x'`]);
  const version = await host.sh("/usr/libexec/podman/quadlet -version");
  const verdicts = await host.sh(`for n in $(seq 0 ${sets.length - 1}); do
      QUADLET_UNIT_DIRS=/run/sets/$n /usr/libexec/podman/quadlet -dryrun > /run/made 2> /dev/null && status=0 || status=$?
      echo $status $(sed -n 's/^---\\(.*\\)---$/\\1/p' /run/made)
    done; rm -r /run/sets`);

  const outcomes = verdicts.split("\n").map((line, index) => {
    const [status, ...made] = line.split(" ");
    const files = Object.entries(sets[index]).map(([path, text]) => ({
      ...sourceNamed(path, true),
      path,
      text,
      unit: parseUnit(text, true),
    }));
    const { findings, services } = lint(files, { version });
    const said = findings.filter(({ severity }) => severity === "error").map(({ message }) => message);
    // Status 2 is a crash, after which the generator has made only some of the services.
    const agree =
      said.length > 0 === (status !== "0") &&
      (status === "2" || [...services.values()].sort().join() === made.sort().join());
    return {
      agree,
      status,
      made,
      said,
      changed: Object.entries(sets[index]).filter(([path, text]) => text !== `${SOUND[path].join("\n")}\n`),
    };
  });
  expect(outcomes.filter(({ agree }) => !agree).slice(0, 3)).toEqual([]);
  const accepted = outcomes.filter(({ status }) => status === "0").length;
  expect(Math.min(accepted, sets.length - accepted)).toBeGreaterThan(150);
});
