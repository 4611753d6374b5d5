schema:
  properties:
    podman_auto_update: { type: boolean, default: false }
    podman_network: { type: string, pattern: "^\\w[\\w.-]*$", expected: "letters, digits and . _ -" }
    podman_network_subnet: { type: string, pattern: "^[\\da-f.:]+/\\d+$", expected: a subnet such as 10.89.7.0/24 }
