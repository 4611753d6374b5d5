exports:
  coreos_vm_addresses: '{{items2dict coreos_vm_domains.results key_name="name" value_name="address"}}'

schema:
  required: [coreos_vm_base_image, coreos_vm_nodes, butane_ssh_keys]
  definitions:
    path: { type: string, pattern: "^/[\\w./+-]+$", expected: an absolute path }
    name: { type: string, pattern: "^\\w[\\w.-]*$", expected: "letters, digits and . _ -" }
  properties:
    butane_ssh_keys: { type: array, minItems: 1, items: { type: string } }
    coreos_vm_base_image: { $ref: "#/definitions/path" }
    coreos_vm_dir: { $ref: "#/definitions/path", default: /var/lib/libvirt/images }
    coreos_vm_type: { enum: [kvm, qemu], default: kvm }
    coreos_vm_wait: { type: integer, minimum: 0, default: 120 }
    coreos_vm_nodes:
      type: array
      items:
        type: object
        required: [name]
        additionalProperties: false
        properties:
          name: { $ref: "#/definitions/name" }
          cpus: { type: integer, minimum: 1 }
          memory: { type: integer, minimum: 64 }
          disk: { type: integer, minimum: 1 }
          networks: { type: array, items: { $ref: "#/definitions/name" } }
          share: { $ref: "#/definitions/path" }
          butane: { type: string }
