dependencies: [tsdeploy.podman]

schema:
  required: [coredns_forwarders]
  definitions:
    address: { type: string, pattern: "^[\\da-f.:]+$", expected: an IP address }
    subnet: { type: string, pattern: "^[\\da-f.:]+/\\d+$", expected: an address with its prefix length }
    domain: { type: string, pattern: "^\\w[\\w.-]*\\w$", expected: a domain with no dot at its end }
  properties:
    coredns_forwarders: { type: array, minItems: 1, items: { $ref: "#/definitions/address" } }
    coredns_zones:
      type: array
      default: []
      items:
        type: object
        required: [name]
        additionalProperties: false
        properties:
          name: { $ref: "#/definitions/domain" }
          records: { type: array, items: { type: string } }
          src: { type: string }
    coredns_search: { type: array, items: { $ref: "#/definitions/domain" }, default: [] }
    coredns_clients:
      type: array
      minItems: 1
      items: { $ref: "#/definitions/subnet" }
      default: [127.0.0.0/8, 10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16]
    coredns_macvlan:
      type: object
      required: [parent, address]
      additionalProperties: false
      properties: { parent: { type: string }, address: { $ref: "#/definitions/subnet" } }
    coredns_address:
      $ref: "#/definitions/address"
      default: '{{#if (defined coredns_macvlan)}}{{first (split coredns_macvlan.address "/")}}{{else}}0.0.0.0{{/if}}'
    coredns_image:
      {
        type: string,
        pattern: "^\\w[\\w.:/@-]*$",
        expected: the name of an image,
        default: "docker.io/coredns/coredns:1.14.7",
      }
