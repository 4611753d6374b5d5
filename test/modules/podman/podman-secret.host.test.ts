import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { container, sharedHost, sleeper } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";

const host = await sharedHost();
const inside = () =>
  host.sh("podman exec systemd-ps base64 /run/secrets/ps-key").then((text) => Buffer.from(text, "base64").toString());

test("a secret is stored as it is, never shown, rotated with its consumer, rolled back and removed", async () => {
  const [first, second] = ["first\tsesame 'é' $x\n\n", "second-sesame"];
  const project = host
    .project()
    .tasks([
      { podman_secret: { name: "ps-key", data: "{{key}}" } },
      { quadlet: { name: "ps.container", sections: sleeper({ Secret: "ps-key" }) } },
    ]);
  await converges(project, { vars: { key: first }, undo: false });
  expect(await inside()).toBe(first);

  const rotated = await converges(project, { vars: { key: second } });
  expect(rotated.hosts[0].changes).toMatchObject([
    { action: "update", kind: "secret", id: "ps-key" },
    { action: "restart", reason: "the secret ps-key changed" },
  ]);
  expect([await inside(), JSON.stringify(rotated).includes("sesame")]).toEqual([second, false]);

  expect((await project.cli("rollback", "--settle", "0")).status).toBe(0);
  expect(await inside()).toBe(first);
  expect(summary(await ok(project.tasks([]).apply())).at(-1)).toBe("delete secret ps-key");
  expect(await host.sh("podman secret ls --quiet --filter name=ps-key; journalctl | grep sesame || true")).toBe("");
});

test("a Podman that is broken is not taken for one that has no secrets and no containers", async () => {
  const broken = "/etc/containers/containers.conf.d/zz-broken.conf";
  await host.sh(`echo 'not toml' > ${broken}`);
  const reports = await Promise.all(
    [{ podman_secret: { name: "ps-unseen", data: "any-secret-value" } }, container("ps-unseen", { Pull: "never" })].map(
      (task) => host.project().tasks([task]).plan(),
    ),
  ).finally(() => host.sh(`rm ${broken}`));
  expect(reports.map(({ hosts }) => hosts[0].error)).toEqual([
    expect.stringContaining("cannot read Podman's secrets"),
    expect.stringContaining("cannot list Podman's containers"),
  ]);
});

test("a value comes from a file, labels outlive a new value, and skip_existing keeps what is there", async () => {
  await host.sh("printf from-a-file > /srv/ps-value");
  const project = host.project();
  const secret = (more) => project.tasks([{ podman_secret: { name: "ps-more", ...more } }]);
  const stored = () =>
    host.sh("podman secret inspect --showsecret --format '{{.SecretData}} {{.Spec.Labels}}' ps-more");
  await converges(secret({ path: "/srv/ps-value", labels: { a: "b *" }, force: true }));
  expect(summary(await ok(secret({ data: "not-this-one", skip_existing: true }).apply()))).toEqual([]);
  await converges(secret({ data: "another-value" }));
  expect(await stored()).toBe("another-value map[a:b *]");
  await ok(project.rollback());
  expect(await stored()).toBe("from-a-file map[a:b *]");
  await ok(project.tasks([]).apply());
});

test("in Ansible mode, a secret is that of the user whom the task runs as", async () => {
  await host.sh("useradd --create-home ps-user");
  const project = host.project({ "tsdeploy.yml": { ansible: true } });
  await ok(
    project
      .tasks([{ podman_secret: { name: "ps-own", data: "any-secret-value" }, become: true, become_user: "ps-user" }])
      .apply(),
  );
  expect(
    await host.sh(
      "podman secret ls --quiet --filter name=ps-own; grep -c ps-own /home/ps-user/.local/share/containers/storage/secrets/secrets.json",
    ),
  ).toMatch(/^[1-9]$/);
});

test("a rollback brings back a value that is no text", async () => {
  await host.sh("printf '\\377\\000key' > /srv/ps-binary");
  const project = host.project();
  for (const value of [{ path: "/srv/ps-binary" }, { data: "plain-text" }])
    await ok(project.tasks([{ podman_secret: { name: "ps-binary", ...value } }]).apply());
  await ok(project.rollback());
  await host.sh(
    "podman run --rm --network none --secret ps-binary localhost/busybox cat /run/secrets/ps-binary | cmp - /srv/ps-binary",
  );
  await ok(project.tasks([]).apply());
});
