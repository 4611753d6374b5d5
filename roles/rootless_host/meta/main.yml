dependencies: [tsdeploy.podman]

schema:
  properties:
    rootless_user:
      { type: string, pattern: "^(?!root$)[a-z][\\w-]*$", expected: the name of a new user, default: containers }
    rootless_data_dir: { type: string, pattern: "^/[\\w./-]+$", expected: an absolute path, default: /var/lib/rootless }
    rootless_first_port: { type: integer, minimum: 0, maximum: 1024, default: 80 }
    rootless_hostname: { type: string }
    rootless_timezone: { type: string }
    rootless_firewall_ports: { type: array, items: { type: string }, default: [] }
    rootless_volume:
      type: object
      required: [src, fstype]
      additionalProperties: false
      properties: { src: { type: string }, fstype: { type: string }, opts: { type: string } }
    rootless_label: { type: boolean, default: false }
