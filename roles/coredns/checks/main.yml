- name: CoreDNS answers over UDP and TCP
  command: for how in notcp tcp; do dig +$how +time=1 +tries=1 @{{coredns_address}} localhost | grep NOERROR || exit; done
- name: It has every zone
  command: >-
    {{#each coredns_zones}}
    dig +time=1 +tries=1 @127.0.0.1 {{name}} SOA | grep -q 'flags: qr aa.*ANSWER: 1' || { echo "no answer for {{name}}" >&2; exit 1; };
    {{/each}} true
