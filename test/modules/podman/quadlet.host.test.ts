import fc from "fast-check";
import { expect, test } from "vitest";
import { fullTest } from "../../support/full.js";
import { converges, refusal } from "../../support/harness.js";
import { sharedHost, sleeper } from "../../support/host.js";
import { errors, ok, summary } from "../../support/project.js";
import { hostileText, unsafe } from "../../support/text.js";

const host = await sharedHost();

const Q = "/etc/containers/systemd";
const running = (name) => host.sh(`podman ps --format '{{.Names}}' --filter name=${name}`);

test("a container is started, stopped and removed", async () => {
  const project = host.project();
  const task = (state) => [{ quadlet: { name: "q-one.container", sections: sleeper(), state } }];
  await converges(project.tasks(task("present")));
  expect(await running("q-one")).toBe("");
  await converges(project.tasks(task("started")));
  expect(await running("q-one")).toBe("systemd-q-one");
  await converges(project.tasks(task("stopped")));
  expect(await running("q-one")).toBe("");
  await converges(project.tasks(task("started")));
  expect(summary(await converges(project.tasks(task("absent"))))).toEqual([
    "stop q-one.service",
    `delete file ${Q}/q-one.container`,
  ]);
  expect([await running("q-one"), await host.sh("systemctl show --value -p LoadState q-one")]).toEqual([
    "",
    "not-found",
  ]);
});

test("any text given as data for Environment or Exec reaches the container byte for byte", async () => {
  const texts = [
    "100% $afe",
    "${HOME} %h",
    "two\nlines",
    " padded ",
    ";",
    "",
    "a\\",
    "\r",
    "\u00a0\u2028\ufeff",
    ...fc.sample(hostileText, 150),
  ];
  const words = texts.filter((text) => text !== "" && text !== ";");
  const project = host.project({
    "playbooks/site.yml": `- hosts: all
  vars:
    env: { ${texts.map((text, index) => `V${index}: ${unsafe(text)}`).join(", ")} }
    words: [sh, -c, "sleep infinity; :", ${words.map(unsafe).join(", ")}]
  tasks:
    - quadlet: { name: q-data.container, sections: ${JSON.stringify(sleeper({ Environment: "{{env}}", Exec: "{{words}}" }))} }`,
  });
  await converges(project, { undo: false });
  const read = async (file) =>
    Buffer.from(await host.sh(`base64 /proc/$(podman inspect -f '{{.State.Pid}}' systemd-q-data)/${file}`), "base64")
      .toString()
      .split("\0");
  const environ = await read("environ");
  expect(texts.map((_, index) => environ.find((each) => each.startsWith(`V${index}=`))?.replace(/^V\d+=/, ""))).toEqual(
    texts,
  );
  expect((await read("cmdline")).slice(-words.length - 1, -1)).toEqual(words);
});

fullTest("a folder is installed whole, and a pod's only container restarts with its pod", async () => {
  const project = host.project({
    "templates/q-shop/q-shop.pod": "[Pod]\nNetwork=none\n",
    "templates/q-shop/q-web.container.j2":
      "[Container]\nImage=localhost/busybox:latest\nExec=sleep infinity\nRunInit=true\nPod=q-shop.pod\n",
    "templates/q-shop/q-web.container.d/env.conf": "[Container]\nEnvironment=WORD={{word}}\n",
  });
  project.tasks([{ quadlet: { src: "q-shop/" } }]);
  await converges(project, { vars: { word: "a" } });
  expect(summary(await converges(project, { vars: { word: "b" } }))).toEqual([
    `update file ${Q}/q-shop/q-web.container.d/env.conf`,
    "restart q-shop-pod.service",
    "restart q-web.service",
  ]);
  expect(await host.sh("podman exec systemd-q-web sh -c 'echo $WORD'")).toBe("b");
});

// No key is too new for the Podman of the second image.
test.skipIf(process.env.TSDEPLOY_SANDBOX_SYSTEM === "forky")(
  "a key that is too new for the host keeps all of them out, and the error points at the key",
  async () => {
    const project = host.project({
      "templates/q-bad.container":
        "# {{inventory_hostname}}\n[Container]\nImage=localhost/busybox\nMemory=1g\nGroupAdd={{gid 'q-later'}}\n",
    });
    project.tasks([
      { quadlet: { name: "q-good.container", sections: sleeper() } },
      { group: { name: "q-later" } },
      { quadlet: { src: "q-bad.container" } },
    ]);
    for (const report of [await project.plan(), await project.apply()]) {
      expect(errors(report)).toMatchObject([
        { message: "q-bad.container: Memory needs Podman 5.5, and this is 5.4.2", line: 4, excerpt: "Memory=1g" },
      ]);
    }
    expect(await host.sh(`ls ${Q}; getent group q-later || true`)).not.toMatch(/q-good|q-bad|q-later/);
  },
);

test("a reference to a missing pod is refused, and so is a second file for one service", async () => {
  const tasks = (...containers) =>
    containers.map((each, index) => ({ quadlet: { name: `q-ref${index}.container`, sections: sleeper(each) } }));
  expect(await refusal(host.project().tasks(tasks({ Pod: "nope.pod" })))).toContain("nope.pod does not exist");
  expect(await refusal(host.project().tasks(tasks({}, { ServiceName: "q-ref0" })))).toContain(
    "q-ref0.service comes from",
  );
});

test("somebody else's broken Quadlet is only a warning", async () => {
  await host.sh(`printf '[Container]\\nNope=1\\n' > ${Q}/q-foreign.container`);
  const report = await host
    .project()
    .tasks([{ quadlet: { name: "q-beside.container", sections: sleeper() } }])
    .apply();
  await host.sh(`rm ${Q}/q-foreign.container`);
  expect(report.ok).toBe(true);
  expect(report.diagnostics).toContainEqual(
    expect.objectContaining({ severity: "warning", message: expect.stringContaining("q-foreign.container") }),
  );
});

fullTest("a template's instances restart for their own files, and are stopped when it is removed", async () => {
  const project = host
    .project()
    .tasks([
      { env_file: { dest: "/srv/q-{{item}}.env", vars: { V: "{{lookup versions item}}" } }, loop: ["a", "b"] },
      { quadlet: { name: "q-each@.container", sections: sleeper({ EnvironmentFile: "/srv/q-%i.env" }) } },
      { systemd: { name: "q-each@{{item}}", state: "started" }, loop: ["a", "b"] },
    ]);
  await converges(project, { vars: { versions: { a: 1, b: 1 } }, undo: false });
  expect(summary(await ok(project.apply({ vars: { versions: { a: 1, b: 2 } } })))).toEqual([
    "update file /srv/q-b.env",
    "restart q-each@b.service",
  ]);
  expect(summary(await converges(project.tasks([]))).slice(0, 2)).toEqual([
    "stop q-each@a.service",
    "stop q-each@b.service",
  ]);
  expect(await running("q-each")).toBe("");
});
