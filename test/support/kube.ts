/** The tasks for a `.kube` with one pod. Each of `commands` is a container of its name, and `more` adds to the first of them. */
export function kube(name, commands, { pod = name, more = {}, spec = {}, settings = {} } = {}) {
  const containers = Object.entries(commands).map(([each, command], index) => ({
    name: each,
    image: "localhost/busybox:latest",
    imagePullPolicy: "Never",
    command: ["sh", "-c", command],
    ...(index === 0 && more),
  }));
  const yaml = {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { name: pod },
    spec: { terminationGracePeriodSeconds: 0, containers, ...spec },
  };
  return [
    { copy: { dest: `/etc/containers/systemd/${name}.yaml`, content: JSON.stringify(yaml, null, 1) } },
    { quadlet: { name: `${name}.kube`, sections: { Kube: { Yaml: `${name}.yaml`, ...settings } } } },
  ];
}
