import { expect, test } from "vitest";
import { converges } from "../../support/harness.js";
import { sharedHost } from "../../support/host.js";
import { ok, summary } from "../../support/project.js";
import { serves, webRole } from "../../support/web.js";

const host = await sharedHost();
const REGISTRY = "localhost:5000";
// Debian's own registry, with a password, holding two tags that the host itself does not have.
await host.sh(`DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends docker-registry
  perl -e 'print "puller:", crypt("open sesame", q($2b$05$) . "a" x 22), "\\n"' > /etc/docker/registry/htpasswd
  printf 'version: 0.1\\nstorage: {filesystem: {rootdirectory: /var/lib/docker-registry}}\\nhttp: {addr: "127.0.0.1:5000"}\\nauth: {htpasswd: {realm: r, path: /etc/docker/registry/htpasswd}}\\n' > /etc/docker/registry/config.yml
  systemctl restart docker-registry
  printf '[[registry]]\\nlocation = "${REGISTRY}"\\ninsecure = true\\n' > /etc/containers/registries.conf.d/test.conf
  curl --silent --retry 20 --retry-delay 1 --retry-connrefused ${REGISTRY}
  for tag in 1 2; do podman push --quiet --creds 'puller:open sesame' localhost/busybox ${REGISTRY}/web:$tag; done
  mkdir -p /root/.config/containers; echo '{"auths": {"other.example": {"auth": "b3RoZXI6c2VzYW1l"}}}' > /root/.config/containers/auth.json`);

const role = webRole("pl", 8601);
const login = { podman_login: { registry: REGISTRY, username: "puller", password: "{{key}}" } };
const tasks = role["roles/web/tasks/main.yml"];
delete tasks[1].quadlet.sections.Container.Pull;
const project = host.project({ ...role, "roles/web/tasks/main.yml": [login, ...tasks] });
const release = (tag, more = {}) => ({
  vars: { key: "open sesame", image: `${REGISTRY}/web:${tag}`, version: `v${tag}`, ...more },
});

test("an image is pulled from a private registry before its service starts, and no password is shown", async () => {
  const report = await converges(project, release(1));
  expect(summary(report).slice(-2)).toEqual([`pull image ${REGISTRY}/web:1`, "start pl.service"]);
  expect(JSON.stringify(report)).not.toMatch(/sesame|c2VzYW1l/);
  expect(
    await host.sh(
      `${serves(8601, "v1")}; cd /root/.config/containers; stat -c %a auth.json; grep -c '"auth"' auth.json`,
    ),
  ).toBe("600\n2");
});

test.each([
  ["a tag that does not exist", release(3), /manifest unknown/],
  ["a wrong password", release(2, { key: "wrong guess" }), /authentication required|unauthorized/i],
  ["a renamed unit's missing tag", release(3, { unit: "pl-renamed" }), /manifest unknown/],
])("%s changes nothing, and the service is never stopped", async (_, options, cause) => {
  const before = await host.invocations("pl");
  expect((await project.apply(options)).hosts[0]).toMatchObject({
    status: "rolled_back",
    error: expect.stringMatching(cause),
  });
  expect([await host.invocations("pl"), summary(await ok(project.plan(release(1))))]).toEqual([before, []]);
});

test("a changed .image unit pulls first, and restarts its container", async () => {
  const image = { quadlet: { name: "pl.image", sections: { Image: { Image: `${REGISTRY}/web:{{tag}}` } } } };
  project.write({ "roles/web/tasks/main.yml": [login, image, ...tasks] });
  await ok(project.apply(release(1, { image: "pl.image", tag: 1 })));
  expect(summary(await converges(project, release(1, { image: "pl.image", tag: 2 }))).slice(1)).toEqual([
    `pull image ${REGISTRY}/web:2`,
    "restart pl-image.service",
    "restart pl.service",
  ]);
  expect(await host.sh("podman inspect -f '{{.ImageName}}' systemd-pl")).toBe(`${REGISTRY}/web:2`);
});

test("with no registry, the login is for the first that Podman searches", async () => {
  const conf = "/etc/containers/registries.conf.d/zz-search.conf";
  const project = host
    .project()
    .tasks([
      { copy: { dest: conf, content: "unqualified-search-registries = [\n  'first.example', 'second.example']\n" } },
      { podman_login: { username: "u", password: "long-enough", authfile: "/srv/login-default" } },
    ]);
  await ok(project.apply());
  expect(await host.sh(`rm ${conf}; podman login --authfile /srv/login-default --get-login first.example`)).toBe("u");
});
