export const REGISTRY = "127.0.0.1:5000";

/** Runs a real registry on a host. */
export async function withRegistry(host) {
  await host.install("docker-registry");
  await host.sh(`printf 'version: 0.1\\nstorage: {filesystem: {rootdirectory: /var/lib/docker-registry}}\\nhttp: {addr: "${REGISTRY}"}\\n' > /etc/docker/registry/config.yml
    printf '[[registry]]\\nlocation = "${REGISTRY}"\\ninsecure = true\\n' > /etc/containers/registries.conf.d/test.conf`);
  const registry = (verb) =>
    host.sh(
      `systemctl ${verb} docker-registry; [ ${verb} = stop ] || curl --silent --retry 20 --retry-delay 1 --retry-connrefused ${REGISTRY}`,
    );
  await registry("restart");

  /** Pushes an image whose /version says which it is, keeps no copy, and returns its ID. `more` is a script that adds files. */
  const publish = (name, version, more = ":") =>
    host.sh(`cd $(mktemp -d); cp /srv/sandbox/images/busybox.tar .; mkdir more; (cd more; echo ${version} > version; ${more}); tar -rf busybox.tar -C more $(ls more)
      podman import --quiet busybox.tar localhost/staging | cut -d : -f 2; rm -r "$PWD"; cd /
      podman push --quiet localhost/staging ${REGISTRY}/${name}:latest; podman rmi localhost/staging > /dev/null`);
  return { registry, publish };
}
